// Package page is the frame of the HTML reports: one file with its style, its script and
// its data, which loads nothing.
//
// A report shows text that anyone may have written. Three things keep it text. It reaches
// the page through [Text] or as JSON, and the script adds it as text nodes. The
// content security policy lets only the page's own script and style run. And [Visible]
// spells out the characters that could hide or reorder what stands around them.
package page

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"iter"
	"strconv"
	"strings"

	"github.com/xlcs/xlcs/internal/base/units"
)

var (
	//go:embed frame.html
	frame HTML
	//go:embed frame.css
	frameStyle string
	//go:embed frame.js
	frameScript string
)

// HTML is markup that is trusted. Any other string must go through [Text].
//
// Package html/template would check that for us. But a program that runs a template keeps
// every exported method of every package, which here takes 5 MiB of the smallest cap.
type HTML string

// Text escapes a string for an element or a quoted attribute.
func Text(s string) HTML { return HTML(html.EscapeString(s)) }

// Number is for people to read.
func Number(n int64) HTML { return Text(units.Number(n)) }

// Digits is a number for an attribute.
func Digits(n int64) HTML { return HTML(strconv.FormatInt(n, 10)) }

// Values gives the markup for each name.
type Values map[string]HTML

// Fill replaces each {{name}} in h. It does not look for names in the values.
func (h HTML) Fill(values Values) HTML {
	var pairs []string
	for name, value := range values {
		pairs = append(pairs, "{{"+name+"}}", string(value))
	}
	return HTML(strings.NewReplacer(pairs...).Replace(string(h)))
}

// A Fact is a setting or a figure of the run, which is shown under the title.
type Fact struct{ Name, Value string }

// A Page is one report. Its Style and Script are trusted.
type Page[Summary, Row any] struct {
	Title    string
	Facts    []Fact
	Warnings []string
	Body     HTML
	// Style and Script follow those of the frame. The script gets the Summary and the Rows
	// from readData("summary") and readData("rows").
	Style, Script string
	Summary       Summary
	// Rows are written as they come, so there may be more than fit in memory.
	Rows iter.Seq2[Row, error]
}

// Write writes the whole page. It makes many small writes.
func (p *Page[Summary, Row]) Write(w io.Writer) error {
	style, script := frameStyle+p.Style, frameScript+p.Script
	policy := fmt.Sprintf("default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src %s; script-src %s", hash(style), hash(script))
	summary, err := json.Marshal(p.Summary) // it escapes <, as the encoder does
	if err != nil {
		return err
	}
	var facts HTML
	for _, fact := range p.Facts {
		facts += "<div><dt>" + Text(fact.Name) + "</dt><dd>" + Text(fact.Value) + "</dd></div>"
	}
	var warnings HTML
	for _, warning := range p.Warnings {
		warnings += `<li class="name">` + Text(Visible(warning)) + "</li>"
	}
	if warnings != "" {
		warnings = `<section id="warnings"><h2>Warnings</h2><ul>` + warnings + "</ul></section>\n"
	}
	head := frame.Fill(Values{
		"policy": Text(policy), "title": Text(p.Title), "style": HTML(style), "facts": facts, "body": warnings + p.Body, "summary": HTML(summary),
	})
	if _, err := io.WriteString(w, string(head)+`<script type="application/json" id="rows">[`); err != nil {
		return err
	}
	encoder := json.NewEncoder(w) // it escapes <, so no string can end the element
	separator := ""
	for row, err := range p.Rows {
		if err == nil {
			_, err = io.WriteString(w, separator)
		}
		if separator = ","; err == nil {
			err = encoder.Encode(row)
		}
		if err != nil {
			return err
		}
	}
	_, err = fmt.Fprintf(w, "]</script>\n<script>%s</script>\n</body>\n</html>\n", script)
	return err
}

// hash returns the source expression by which a policy allows an inline element.
func hash(content string) string {
	sum := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
