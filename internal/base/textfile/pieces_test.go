package textfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type (
	pieceItem struct {
		Name  string
		Count int
		Tags  []string
	}
	pieceFile struct {
		Items []pieceItem
		Inner *struct{ Items []pieceItem }
		Named map[string][]pieceItem
		First string
		Words []string
		Text  string
	}
)

// randomFile returns lists in every style, with a fault in some files.
func randomFile(random *rand.Rand) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	rarely := func(rare, usual string) string {
		if random.IntN(150) == 0 {
			return rare
		}
		return usual
	}
	list := func(indent string) string {
		text, flow := "", random.IntN(2) == 0
		for i := range random.IntN(30) {
			name := rarely(pick("&a x", "&first again", "*a", "'open", "[x", "\"one\n"+indent+"- two, [\""), pick("a", "*first", "it's", `"b, ] #"`, `'c'', ['`, `"\""`))
			count := rarely("x", fmt.Sprint(i))
			switch item := fmt.Sprintf("{name: %s, count: %s%s}", name, count, pick("", ", tags: [a, b]", ", tags: ")); {
			case flow:
				text += item + "," + pick("", " ", "\n"+indent+" ", " # a ] comment, here\n"+indent+" ")
			case random.IntN(2) == 0:
				text += "\n" + indent + "- " + item + pick("", "\n# a comment", "\n")
			default:
				text += fmt.Sprintf("\n%s- count: %s\n%[1]s  tags:\n%[1]s  - a\n%[1]s  name: %[3]s", indent, count, pick(name, "|\n"+indent+"    - x"))
			}
		}
		if flow {
			return "[" + text + "]\n"
		}
		return text + "\n"
	}
	return "first: &first name\n" + rarely("itmes: ", "items: ") + rarely("&all ", "") + list(pick("", "  ")) + "inner:\n  items: " + rarely("*all\n", list("  ")) +
		"named:\n  x: " + list("    ") + pick("", "text: |\n"+strings.Repeat("  - not a list, [a, b, c]\n", 20)) + "words: [a, b]\n"
}

func TestPiecesChangeNothing(t *testing.T) {
	cut, valid := 0, 0
	for seed := range uint64(300) {
		text := randomFile(rand.New(rand.NewPCG(seed, 0)))
		read := func(size int) (got pieceFile, said []string) {
			doc, err := decodeYAML("f", []byte(text), size, &got)
			if err != nil {
				return got, []string{err.Error()}
			}
			for i := range 30 {
				for _, list := range []string{"items", "inner.items", "named.x"} {
					said = append(said, doc.Errorf(fmt.Sprintf("%s[%d].tags[0]", list, i), "").Error())
				}
			}
			return got, append(append(said, doc.Errorf("words", "").Error()), doc.Blanks()...)
		}
		want, wantSaid := read(math.MaxInt32)
		got, gotSaid := read(60)
		if len(wantSaid) == 1 && len(gotSaid) == 1 && (strings.Contains(text, "'open") || strings.Contains(wantSaid[0], "unknown anchor")) {
			// An open quote runs on to the next one, which may be in a piece, so the fault shows elsewhere. An unknown
			// anchor is noticed only after any other fault of syntax.
			continue
		}
		if diff := cmp.Diff(want, got) + cmp.Diff(wantSaid, gotSaid); diff != "" {
			t.Fatalf("seed %d: %s\n%s", seed, diff, text)
		}
		if file, _ := parsePieces("f", []byte(text), 60); len(file.pieces) > 0 {
			cut++
		}
		if len(wantSaid) > 1 {
			valid++
		}
	}
	if cut < 100 || valid < 50 {
		t.Errorf("only %d files were cut, and %d valid", cut, valid)
	}
}

func TestALongListIsNeverOneTree(t *testing.T) {
	const items = 10_000
	for _, text := range []string{
		"items:\n" + numbered("- {name: a, count: %d}\n", items),
		"items:\n" + numbered("\t- name: a\n\t\tcount: %d\n", items),
		"first: &a name\nitems:\n" + numbered("- {name: *a, count: %d}\n", items),
		`{"items":[` + numbered(`{"name":"a","count":%d},`, items-1) + "{}]}",
	} {
		file, err := parse("f", []byte(text), pieceSize)
		if err != nil || countNodes(file.root) > items {
			t.Fatalf("%.30q: %v, or too many of its %d nodes are left", text, err, 5*items)
		}
	}
}
