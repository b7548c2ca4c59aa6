//go:build race

package clitest

const withRace = true
