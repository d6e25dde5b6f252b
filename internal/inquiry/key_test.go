package inquiry

import (
	"reflect"
	"testing"
)

func TestAnOutlinesKeyHasEveryMember(t *testing.T) {
	keys := map[string]bool{string(new(Outline).appendKey(nil)): true}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Outline]()) {
		var outline Outline
		switch value := reflect.ValueOf(&outline).Elem().FieldByIndex(field.Index); {
		case field.Anonymous:
			continue
		case value.CanInt():
			value.SetInt(1)
		default:
			value.SetString("a")
		}
		key := string(outline.appendKey(nil))
		if keys[key] {
			t.Errorf("the key lacks %s", field.Name)
		}
		keys[key] = true
	}
}
