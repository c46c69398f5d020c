package remote

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
)

func TestNamesHoldNoCredentials(t *testing.T) {
	for url, want := range map[string]string{
		"folder/a@b?token=1":                             "",
		"s3://b/a@b?token=1#x":                           "",
		"https://h:8/a@b/c.gz?download=true&v=2":         "",
		"https://me:SECRET@h/a":                          "https://h/a",
		"https://SECRET@h":                               "https://h",
		"https://me:SEC/R@ET@h/a":                        "https://h/a",
		"https://me:SEC#RET@h/a":                         "https://h/a",
		"ftp://me:SECRET@h/a":                            "ftp://h/a",
		"s3://KEY:SEC/RET@b/k":                           "s3://b/k",
		"s3://KEY:12/RET@b/k":                            "s3://b/k",
		"https://h/a#access=SECRET":                      "https://h/a",
		"https://h/a?id=7&Token=SECRET":                  "https://h/a?id=7",
		"https://h/a?sv=2024&sig=SECRET":                 "https://h/a?sv=2024",
		"https://h/a?t=SECRET0123456789":                 "https://h/a",
		"https://h/a?SECRET0123456789":                   "https://h/a",
		"HTTP://h/a?X-Amz-Date=1&X-Amz-Signature=SECRET": "HTTP://h/a",
	} {
		if want == "" {
			want = url
		}
		if got := Name(url); got != want || Name(got) != got {
			t.Errorf("%s is named %s; want %s", url, got, want)
		}
	}
}

func TestMessagesLoseCredentials(t *testing.T) {
	got := WithNames(`cannot write https://h/a?sig=SECRET: "--x=s3://K:SECRET@b/k" is no s3:// URL, nor is ://`)
	if want := `cannot write https://h/a: "--x=s3://b/k" is no s3:// URL, nor is ://`; got != want {
		t.Errorf("got %s", got)
	}
}

func TestURLsThatDifferInSecretsKeepApart(t *testing.T) {
	c := NewClient(Settings{Endpoint: "http://localhost:1"})
	c.Use("http://h/a")
	for _, pair := range [][2]string{
		{"https://h/a?token=SECRET1", "https://h/a"},
		{"https://h/a?token=SECRET2", "https://h/a#2"},
		{"https://h/a", "https://h/a#3"},
		{"https://h/a#2", "https://h/a#4"},
		{"https://h/a?token=SECRET2", "https://h/a#2"},
	} {
		if name, _ := c.Remember(pair[0]); name != pair[1] || c.whole(name) != pair[0] || Name(name) != name || !c.IsPrivate(name) {
			t.Errorf("%s is named %s, which stands for %s", pair[0], name, c.whole(name))
		}
	}
	if stored, err := json.Marshal(c); err != nil || string(stored) != `{"Endpoint":"http://localhost:1","InUse":true}` {
		t.Errorf("the client is stored as %s, %v", stored, err)
	}
}

func TestANameThatLostItsFileIsAmbiguous(t *testing.T) {
	for url, want := range map[string]bool{
		"https://h/get?file=shard-00001.jsonl.gz":       true,
		"https://h/get?key=a&sig=SECRET":                true,
		"https://h/get?0123456789abcdef#7":              true,
		"https://h/get?id=7":                            false,
		"https://me:SECRET@h/get?id=7&Token=SECRET":     false,
		"https://h/a?X-Amz-Date=1&X-Amz-Signature=SECR": false,
		"s3://b/get?file=shard-00001.jsonl.gz":          false,
	} {
		c := NewClient(Settings{})
		if name, _ := c.Remember(url); c.IsAmbiguous(name) != want {
			t.Errorf("%s, named %s: want %v", url, name, want)
		}
	}
}

func TestCredentialsStayWithTheirServer(t *testing.T) {
	var mu sync.Mutex
	var heard []string
	other := serve(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		heard = append(heard, r.URL.RawQuery+r.Header.Get("Authorization")+r.Header.Get("X-Amz-Security-Token")+r.Referer())
		serveBytes(w, r, []byte("data"))
	})
	first := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("Authorization") == "":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/near":
			http.Redirect(w, r, "/far?"+r.URL.RawQuery, http.StatusFound)
		case r.URL.Path == "/signs":
			http.Redirect(w, r, other+"/f?X-Amz-Date=1&X-Amz-Signature=new", http.StatusFound)
		default:
			http.Redirect(w, r, other+"/f?"+r.URL.RawQuery, http.StatusTemporaryRedirect)
		}
	})
	t.Setenv("AWS_SESSION_TOKEN", "SECRET")
	withUser, c := strings.Replace(first, "//", "//me:SECRET@", 1), newClient(t, Settings{})
	for _, url := range []string{withUser + "/near?id=1&token=SECRET", "s3://b/k", withUser + "/signs?X-Amz-Date=1&X-Amz-Signature=SECRET"} {
		name, _ := c.Remember(url)
		must(t, c.Stream(t.Context(), name, io.Discard))
	}
	if got := strings.Join(heard, " | "); got != "id=1 |  | X-Amz-Date=1&X-Amz-Signature=new" {
		t.Errorf("the other server heard %q", got)
	}
}

func TestErrorsHoldNoCredentials(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/loop":
			http.Redirect(w, r, r.URL.String(), http.StatusFound)
		case "/ftp":
			http.Redirect(w, r, "ftp://h/?"+r.URL.RawQuery, http.StatusFound)
		case "/garbage":
			conn, _, _ := http.NewResponseController(w).Hijack()
			_, _ = io.WriteString(conn, r.URL.RawQuery+"\r\n\r\n")
			conn.Close()
		default:
			w.WriteHeader(http.StatusForbidden)
			_, _ = io.WriteString(w, "<Error><Code>"+r.URL.RawQuery+"</Code><Message>"+r.URL.RawQuery+"</Message></Error>")
		}
	})
	for whole, want := range map[string]string{
		url + "/loop?sig=SECRET": "more than 10 times", url + "/ftp?sig=SECRET": "not an http", url + "/garbage?sig=SECRET": "malformed",
		url + "/denied?sig=SECRET": "403 Forbidden", "http://me:SEC/RET@127.0.0.1/": "not a valid URL", "s3://me:SECRET@b/k": "takes no credentials",
	} {
		c := newClient(t, Settings{})
		name, _ := c.Remember(whole)
		_, err := c.Stat(t.Context(), name)
		if wantError(t, err, want); err != nil && strings.Contains(strings.ReplaceAll(err.Error()+name, "AWS_SECRET", ""), "SEC") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
