package audit

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

func TestAPlainHeadIsReadAsJSONIs(t *testing.T) {
	const head = `{"level":"info","ts":1797637825.74,"logger":"postern.audit","msg":"decision","event":"decision","verdict":"allowed","status":200,` +
		`"user":"Søren","groups":["hr","staff"],"route":"/a/{id}","rule_file":"a.ini","rule_line":4,"rules_version":"0123456789ab","records":10,"format":2}`
	const slips = "\"\\,:{}[]0-+.e \t\xffx"
	random, taken := rand.New(rand.NewPCG(1, 2)), 0
	var reader headReader
	var plain line
	var entry Entry
	for round := range 20_000 {
		text := []byte(head)
		for range round % 3 {
			at, slip := random.IntN(len(text)), []byte{slips[random.IntN(len(slips))]}
			text = slices.Replace(text, at, at+random.IntN(2), slip[:random.IntN(2)]...)
		}
		entry, plain = Entry{}, line{Entry: &entry} // the same ones, so that the reader goes by the line before
		full := line{Entry: new(Entry)}
		if !reader.read(&plain, text) {
			if string(text) == head {
				t.Fatal("the gateway's own head is not plain")
			}
			continue
		}
		taken++
		plain.Time = bytes.TrimSpace(plain.Time)
		if err := json.Unmarshal(text, &full, jsontext.AllowDuplicateNames(true)); err != nil || !reflect.DeepEqual(plain, full) {
			t.Fatalf("%s\nis read as %+v, and as JSON %+v (%v)", text, plain.Entry, full.Entry, err)
		}
	}
	if taken < 8000 {
		t.Errorf("only %d heads were plain", taken)
	}
}
