package main

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"

	"github.com/keyhaul/keyhaul/internal/sim"
	"github.com/keyhaul/keyhaul/internal/sim/sample"
)

// A job is so many apps, each with one plain key.
type job struct {
	keys  int
	owner func(i int) sim.Owner
	// floor is the fewest writes that do it safely.
	floor int
}

// writesPerApp create the app, delete its generated key, create the key and add its product.
const writesPerApp = 4

// plainJob has a developer for each app.
func plainJob(keys int) job {
	return job{keys: keys, owner: sample.Plain, floor: keys * (1 + writesPerApp)}
}

// groupJob has all its apps in one AppGroup.
func groupJob(keys int) job {
	return job{keys: keys, owner: groupOwner, floor: 1 + keys*writesPerApp}
}

const groupName = "everyone"

func groupOwner(i int) sim.Owner {
	owner := sample.Plain(i)
	owner.Kind = sim.AppGroup
	owner.Name = groupName
	owner.Apps[0].Name = fmt.Sprint("app", i)
	return owner
}

// A fileLayout is the text around a source file's values. row takes the owner, app, key and secret.
type fileLayout struct {
	head, row, separator, tail string
}

func (j job) layout(path string) fileLayout {
	ownerField := "developer"
	if j.owner(0).Kind == sim.AppGroup {
		ownerField = "appgroup"
	}
	if filepath.Ext(path) == ".json" {
		return fileLayout{
			head:      "[",
			row:       `{"` + ownerField + `":"%s","app":"%s","key":"%s","secret":"%s","products":["gold"]}`,
			separator: ",\n",
			tail:      "]\n",
		}
	}
	return fileLayout{head: ownerField + ",app,key,secret,products\n", row: "%s,%s,%s,%s,gold\n"}
}

// writeFile writes the job's keys as CSV or JSON, by the path's extension.
func (j job) writeFile(path string) error {
	// A large prime stride visits every key once, in no useful order.
	const stride = 15_485_863

	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()

	layout := j.layout(path)
	out := bufio.NewWriter(file)
	fmt.Fprint(out, layout.head)
	for i := range j.keys {
		if i > 0 {
			fmt.Fprint(out, layout.separator)
		}
		owner := j.owner(i * stride % j.keys)
		app := owner.Apps[0]
		fmt.Fprintf(out, layout.row, owner.Name, app.Name, app.Keys[0].Key, app.Keys[0].Secret)
	}
	fmt.Fprint(out, layout.tail)
	return out.Flush()
}
