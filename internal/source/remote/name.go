package remote

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

func hasScheme(path, scheme string) bool {
	return len(path) >= len(scheme) && strings.EqualFold(path[:len(scheme)], scheme)
}

// IsS3 reports whether a path starts with s3://.
func IsS3(path string) bool { return hasScheme(path, "s3://") }

func isWeb(path string) bool { return hasScheme(path, "https://") || hasScheme(path, "http://") }

// IsURL reports whether a path is one for this package.
func IsURL(path string) bool { return IsS3(path) || isWeb(path) }

// HasAnyScheme reports whether a path is written as a URL, also one such as gs://b/k.
func HasAnyScheme(path string) bool {
	scheme, _, found := strings.Cut(path, "://")
	return found && len(scheme) > 1 && !strings.ContainsAny(scheme, `/\`) // one letter is a drive
}

// WithoutQuery returns the part of a path that ends with the name of its file. Only the
// URL of a web server has more.
func WithoutQuery(path string) string {
	if isWeb(path) {
		if end := strings.IndexAny(path, "?#"); end >= 0 {
			return path[:end]
		}
	}
	return path
}

// A Location is an object or a prefix in S3.
type Location struct{ Bucket, Key string }

func (l Location) String() string { return "s3://" + l.Bucket + "/" + l.Key }

// ParseS3 takes the key as it is written, as the AWS command does: % and ? are parts of it.
func ParseS3(path string) (l Location, err error) {
	if !IsS3(path) {
		return l, errors.New("it does not start with s3://")
	}
	l.Bucket, l.Key, _ = strings.Cut(path[len("s3://"):], "/")
	switch {
	case strings.ContainsAny(l.Bucket, ":@"):
		return Location{}, errors.New("an s3:// URL takes no credentials and no port; set AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and Options.S3Endpoint")
	case !consistsOf(l.Bucket, "-._") || strings.Trim(l.Bucket, ".") == "":
		return Location{}, errors.New("it names no valid bucket; write s3://BUCKET/KEY")
	}
	return l, nil
}

// consistsOf reports whether a word has only ASCII letters, digits and some other
// characters, and is neither empty nor long.
func consistsOf(word, others string) bool {
	return word != "" && len(word) <= 255 && !strings.ContainsFunc(word, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune(others, r)
	})
}

// Name returns a path as it may be shown and stored. A URL loses its user part, the
// parameters of its query that may be credentials, and a fragment that is not a number.
func Name(path string) string {
	scheme, rest, found := strings.Cut(path, "://")
	if !found || !consistsOf(scheme, "+-") {
		return path
	}
	authority := rest[:strings.IndexAny(rest+"/", "/?#")]
	// A password with a slash in it ends the authority early, and makes it invalid.
	if _, err := url.Parse("http://" + authority); err != nil || IsS3(path) && strings.Contains(authority, ":") {
		authority = rest
	}
	rest = rest[strings.LastIndexByte(authority, '@')+1:]
	if IsS3(path) {
		return scheme + "://" + rest
	}
	rest, fragment, _ := strings.Cut(rest, "#")
	rest, query, _ := strings.Cut(rest, "?")
	if query = strings.Join(slices.DeleteFunc(strings.Split(query, "&"), maybeSecret), "&"); query != "" {
		rest += "?" + query
	}
	if _, err := strconv.ParseUint(fragment, 10, 24); err == nil { // as Remember adds
		rest += "#" + fragment
	}
	return scheme + "://" + rest
}

// WithNames replaces each URL in a message with its [Name]. A URL ends at a space or a quote.
func WithNames(message string) string {
	var out strings.Builder
	for {
		at := strings.Index(message, "://")
		if at < 0 {
			return out.String() + message
		}
		start := len(strings.TrimRight(message[:at], "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ3"))
		end := at + strings.IndexAny(message[at:]+" ", " \"")
		end = max(at+len("://"), len(strings.TrimRight(message[:end], ":;,'"))) // which belong to the sentence
		out.WriteString(message[:start] + Name(message[start:end]))
		message = message[end:]
	}
}

// secretWords are parts of the names that services give to credentials, and to the
// other parameters of a signature.
var secretWords = []string{
	"x-amz-", "x-goog-", "sig", "token", "key", "secret", "auth", "cred", "pass", "pw", "policy", "expires",
	"access", "session", "jwt", "hmac", "hash", "code", "ticket", "sas", "user",
}

// maybeSecret judges one parameter by its name, and by whether it is long enough for a key.
func maybeSecret(parameter string) bool {
	const shortestKey = 16
	name, value, _ := strings.Cut(strings.ToLower(parameter), "=")
	return max(len(name), len(value)) >= shortestKey || strings.ContainsAny(name, "%;") || strings.Contains(value, ";") ||
		slices.ContainsFunc(secretWords, func(word string) bool { return strings.Contains(name, word) })
}

// accessParameters are known to grant access to a file, and not to choose one. Beside the
// usual names they are those of CloudFront's, Google's and Azure's signed URLs.
var accessParameters = []string{
	"token", "access_token", "api_key", "apikey", "sig", "signature", "expires", "policy",
	"key-pair-id", "awsaccesskeyid", "googleaccessid", "se", "st", "ske", "skt", "skoid", "sktid",
}

// IsAmbiguous reports whether a name has lost a parameter that may choose the file, as in
// /download?id=…. In another run the same name may then stand for another file.
func (c *Client) IsAmbiguous(name string) bool {
	if !c.IsPrivate(name) || !isWeb(name) {
		return false
	}
	rest, _, _ := strings.Cut(c.whole(name), "#")
	_, query, _ := strings.Cut(rest, "?")
	return slices.ContainsFunc(strings.Split(query, "&"), func(parameter string) bool {
		key, _, _ := strings.Cut(strings.ToLower(parameter), "=")
		family, _, _ := strings.Cut(strings.TrimPrefix(key, "x-"), "-")
		return maybeSecret(parameter) && !slices.Contains(accessParameters, key) && !slices.Contains([]string{"amz", "goog", "response"}, family)
	})
}

// Remember returns the [Name] of a URL, under which this client will find it again, and
// the bytes that this takes. Where URLs differ only in their secrets, the later ones are
// named with #2, #3 and so on.
func (c *Client) Remember(whole string) (name string, size int64) {
	const overhead = 128
	base := Name(whole)
	c.mu.Lock()
	defer c.mu.Unlock()
	// A URL without secrets is entered too, so that no other can take its name.
	if name, known := c.names[whole]; known {
		return name, 0
	} else if IsS3(whole) && base == whole {
		return whole, 0
	} else if c.names == nil {
		c.names, c.wholes, c.namesakes = map[string]string{}, map[string]string{}, map[string]int{}
	}
	name = base
	for stem, _, _ := strings.Cut(base, "#"); c.wholes[name] != ""; {
		c.namesakes[stem]++
		name = fmt.Sprintf("%s#%d", stem, c.namesakes[stem]+1)
	}
	c.names[whole], c.wholes[name] = name, whole
	return name, int64(len(name) + len(whole) + overhead)
}

// IsPrivate reports whether a name stands for a URL with secrets, which no other process knows.
func (c *Client) IsPrivate(name string) bool { return c != nil && c.whole(name) != name }

func (c *Client) whole(name string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if whole, ok := c.wholes[name]; ok {
		return whole
	}
	return name
}
