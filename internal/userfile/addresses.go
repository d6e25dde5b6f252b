package userfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"example.com/postern/authn"
	"example.com/postern/internal/policy"
	"example.com/postern/internal/textfile"
	"example.com/postern/webaccess"
)

// Excel divides cells by the list separator of the computer's region, or by tabs in "Unicode Text".
const separators = ",;\t|"

// The headings of the two columns, in lower case and without spaces or punctuation.
// Where a sheet has several of them, the earlier one counts.
var (
	nameHeadings    = []string{"username", "user", "login", "loginname", "nameofuser", "samaccountname", "userprincipalname", "account", "name"}
	addressHeadings = []string{"email", "emailaddress", "mail", "mailaddress", "electronicmailaddress", "address"}
)

// An addressList is what a CSV file says of users' mail addresses.
type addressList struct {
	rows  []addressRow
	notes []string // of what was left out or assumed
}

type addressRow struct {
	line        int
	name, email string
}

// A sheet is a file's rows that hold anything.
type sheet []sheetRow

type sheetRow struct {
	line            int
	cells           []string
	guessedEncoding bool // a cell was not UTF-8, and was read as Windows-1252
}

func (r sheetRow) cell(i int) string {
	if i >= len(r.cells) {
		return ""
	}
	return r.cells[i]
}

// readAddresses returns a file's names and addresses, or else all its faults.
func readAddresses(file, text string) (addressList, error) {
	var list addressList
	if strings.HasPrefix(text, "PK\x03\x04") || strings.ContainsRune(text, 0) {
		return list, webaccess.Faults{{File: file, Message: `this is not a text file; in Excel, save it as "CSV UTF-8"`}}
	}
	rows, nameColumn, addressColumn, err := findColumns(file, text)
	if err != nil {
		return list, err
	}
	var faults webaccess.Faults
	seen := map[string]addressRow{}
	for _, cells := range rows {
		row := addressRow{cells.line, norm.NFC.String(cells.cell(nameColumn)), strings.TrimPrefix(cells.cell(addressColumn), "mailto:")}
		key := policy.Fold(norm.NFKC.String(row.name))
		first, repeated := seen[key]
		err := row.check()
		switch {
		case row.email == "":
			list.notes = append(list.notes, fmt.Sprintf("%s:%d: skipped a row without an address", file, row.line))
		case err != nil:
			faults = append(faults, webaccess.Fault{File: file, Line: row.line, Message: err.Error()})
		case repeated && !strings.EqualFold(first.email, row.email):
			faults = append(faults, webaccess.Fault{File: file, Line: row.line, Message: fmt.Sprintf("line %d gives the same user another address", first.line)})
		case !repeated:
			seen[key], list.rows = row, append(list.rows, row)
			if cells.guessedEncoding && len(row.name) != utf8.RuneCountInString(row.name) {
				list.notes = append(list.notes, fmt.Sprintf(`%s:%d: read the name as %q, in Windows-1252; if that is wrong, save the file as "CSV UTF-8"`, file, row.line, row.name))
			}
		}
	}
	switch {
	case faults != nil:
		return list, faults
	case list.rows == nil:
		return list, webaccess.Faults{{File: file, Message: "the file holds no addresses"}}
	}
	return list, nil
}

func (r addressRow) check() error {
	if err := authn.CheckAccountName(r.name); err != nil {
		return err
	}
	if strings.Contains(r.name, "?") {
		return errors.New(`the name holds '?', which Excel writes for a letter that it cannot save; save the file as "CSV UTF-8"`)
	}
	return authn.CheckAddress(r.email)
}

// findColumns returns the rows of data, and where their names and addresses are. The headings may
// stand below a title. A file without headings must have just the two columns, the name first.
func findColumns(file, text string) (rows sheet, nameColumn, addressColumn int, err error) {
	text = lineEnds.Replace(strings.ReplaceAll(strings.TrimSuffix(text, "\x1A"), textfile.Mark, ""))
	candidates := separators
	if first, rest, _ := strings.Cut(text, "\n"); len(first) == len("sep=;") && strings.HasPrefix(first, "sep=") {
		candidates, text = first[len("sep="):], "\n"+rest
	}
	var plain sheet
	for _, separator := range candidates {
		rows := readSheet(text, separator)
		for i, row := range rows {
			if nameColumn, addressColumn := row.column(nameHeadings), row.column(addressHeadings); nameColumn >= 0 && addressColumn >= 0 {
				// Joined files repeat their headings.
				return slices.DeleteFunc(rows[i+1:], func(other sheetRow) bool { return slices.Equal(other.cells, row.cells) }), nameColumn, addressColumn, nil
			}
		}
		if plain == nil && len(rows) > 0 && len(rows[0].cells) == 2 && authn.CheckAddress(rows[0].cells[1]) == nil &&
			!slices.ContainsFunc(rows, func(row sheetRow) bool { return len(row.cells) > 2 }) {
			plain = rows
		}
	}
	if plain == nil {
		return nil, 0, 0, webaccess.Faults{{File: file, Message: `the columns of names and addresses were not found; head them "user" and "email"`}}
	}
	return plain, 0, 1, nil
}

// readSheet trims each cell, and drops the empty cells that end a row. It returns nil if the text is
// not CSV with this separator.
func readSheet(text string, separator rune) (rows sheet) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows
		} else if err != nil {
			return nil
		}
		guessedEncoding := false
		for i, cell := range cells {
			if !utf8.ValidString(cell) { // cell by cell, because files get joined and edited with several editors
				cell, _ = charmap.Windows1252.NewDecoder().String(cell) // every byte has a character
				guessedEncoding = true
			}
			cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 0 {
			line, _ := reader.FieldPos(0)
			rows = append(rows, sheetRow{line, cells, guessedEncoding})
		}
	}
}

// column returns the index of the cell that has the earliest of the headings, or -1.
func (r sheetRow) column(headings []string) int {
	letters := make([]string, len(r.cells))
	for i, cell := range r.cells {
		letters[i] = strings.Join(strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "")
	}
	for _, heading := range headings {
		if i := slices.Index(letters, heading); i >= 0 {
			return i
		}
	}
	return -1
}
