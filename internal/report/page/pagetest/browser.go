// Package pagetest opens a report in Chromium, and drives it by the DevTools protocol
// over a pipe.
package pagetest

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// A Browser shows one page. An error of its script, a breach of its policy or a dialog
// fails the test.
type Browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	lastID   int
	session  string
}

// Require skips a test unless $XLCS_BROWSER names Chromium, which it returns.
func Require(t *testing.T) string {
	t.Helper()
	program := os.Getenv("XLCS_BROWSER")
	if program == "" {
		t.Skip("it needs Chromium; run make browser")
	}
	return program
}

// Open starts the browser, and returns once it has loaded a page.
func Open(t *testing.T, page []byte) *Browser {
	t.Helper()
	program, dir := Require(t), t.TempDir()
	path := filepath.Join(dir, "report.html")
	b := &Browser{t: t}
	b.check(os.WriteFile(path, page, 0o600))
	b.start(program, filepath.Join(dir, "profile"))
	var target struct{ TargetID, SessionID string }
	b.call("Target.createTarget", `{"url": "about:blank"}`, &target)
	b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId": %q, "flatten": true}`, target.TargetID), &target)
	b.session = target.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log"} {
		b.call(domain+".enable", "{}", nil)
	}
	b.call("Page.navigate", fmt.Sprintf(`{"url": %s}`, b.quote("file://"+filepath.ToSlash(path))), nil)
	b.Await("location.protocol + document.readyState", "file:complete")
	return b
}

func (b *Browser) start(program, profile string) {
	args := []string{
		"--headless", "--remote-debugging-pipe", "--user-data-dir=" + profile, "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root otherwise
	}
	theirCommands, commands, err := os.Pipe()
	b.check(err)
	defer theirCommands.Close()
	replies, theirReplies, err := os.Pipe()
	b.check(err)
	defer theirReplies.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	b.t.Cleanup(cancel)
	process := exec.CommandContext(ctx, program, args...)
	process.ExtraFiles = []*os.File{theirCommands, theirReplies}
	b.check(process.Start())
	b.commands, b.replies = commands, bufio.NewReader(replies)
	b.t.Cleanup(func() {
		commands.Close() // which ends the browser
		_ = process.Wait()
		replies.Close()
	})
}

func (b *Browser) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *Browser) quote(s string) []byte {
	quoted, err := json.Marshal(s)
	b.check(err)
	return quoted
}

type message struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

func (b *Browser) receive() (m message) {
	b.t.Helper()
	raw, err := b.replies.ReadBytes(0)
	b.check(err)
	b.check(json.Unmarshal(raw[:len(raw)-1], &m))
	switch m.Method {
	case "Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening":
		b.t.Fatalf("%s: %s", m.Method, m.Params)
	}
	return m
}

// call sends a command, and unless result is nil decodes the reply into it.
func (b *Browser) call(method, params string, result any) {
	b.t.Helper()
	b.lastID++
	session := ""
	if b.session != "" {
		session = fmt.Sprintf(`"sessionId": %q, `, b.session)
	}
	_, err := fmt.Fprintf(b.commands, `{"id": %d, %s"method": %q, "params": %s}`+"\x00", b.lastID, session, method, params)
	b.check(err)
	m := b.receive()
	for m.ID != b.lastID {
		m = b.receive()
	}
	if m.Error != nil {
		b.t.Fatalf("%s: %s", method, m.Error)
	}
	if result != nil {
		b.check(json.Unmarshal(m.Result, result))
	}
}

// Eval returns the value of a JavaScript expression, as a string.
func (b *Browser) Eval(expression string) string {
	b.t.Helper()
	var reply struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	if b.call("Runtime.evaluate", fmt.Sprintf(`{"expression": %s}`, b.quote("String("+expression+")")), &reply); reply.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", expression, reply.ExceptionDetails)
	}
	return reply.Result.Value
}

// Await waits until an expression has a value, which an event of the page will give it.
func (b *Browser) Await(expression, want string) {
	b.t.Helper()
	deadline := time.Now().Add(time.Minute)
	for got := b.Eval(expression); got != want; got = b.Eval(expression) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%s is %q, want %q", expression, got, want)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// Texts returns the text of the elements that a selector matches, with | between them.
func (b *Browser) Texts(selector string) string {
	b.t.Helper()
	return b.Eval(fmt.Sprintf(`[...document.querySelectorAll(%s)].map(e => e.textContent).join("|")`, b.quote(selector)))
}

// Expect fails the test unless [Browser.Texts] is as wanted.
func (b *Browser) Expect(selector, want string) {
	b.t.Helper()
	if got := b.Texts(selector); got != want {
		b.t.Errorf("%s shows %q, want %q", selector, got, want)
	}
}

// Click clicks the first element that a selector matches.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	b.Eval(fmt.Sprintf(`document.querySelector(%s).click()`, b.quote(selector)))
}

// Enter gives a control a value, as a user would.
func (b *Browser) Enter(selector, value string) {
	b.t.Helper()
	b.Eval(fmt.Sprintf(`Object.assign(document.querySelector(%s), {value: %s}).dispatchEvent(new Event("input"))`, b.quote(selector), b.quote(value)))
}
