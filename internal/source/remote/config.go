package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
)

// A config says where S3 is.
type config struct {
	endpoint *url.URL // nil for AWS
	region   string
}

func loadConfig(s Settings) (*config, error) {
	p, err := loadProfile()
	if err != nil {
		return nil, err
	}
	c := &config{region: cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), p.values["region"], "us-east-1")}
	if !consistsOf(c.region, "-_") {
		return nil, fmt.Errorf("%q is not a region; check AWS_REGION", c.region)
	}
	endpoint := cmp.Or(s.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), p.values["s3.endpoint_url"], p.values["endpoint_url"])
	if endpoint != "" {
		if c.endpoint, err = ParseEndpoint(endpoint); err != nil {
			return nil, fmt.Errorf("the endpoint of S3 is wrong: %w", err)
		}
	}
	return c, nil
}

// ParseEndpoint checks the URL of a service. Its error does not repeat the URL.
func ParseEndpoint(endpoint string) (*url.URL, error) {
	u, err := url.Parse(endpoint)
	switch {
	case err != nil || !isWeb(endpoint) || u.Host == "":
		return nil, errors.New("it must be a URL such as https://s3.example.com or http://localhost:9000")
	case u.User != nil || u.RawQuery != "" || u.Fragment != "":
		return nil, errors.New("it takes no credentials and no query; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	return u, nil
}

// A profile is what the two files of AWS say under one name.
type profile struct {
	name   string
	values map[string]string
}

func loadProfile() (p profile, err error) {
	named := cmp.Or(os.Getenv("AWS_PROFILE"), os.Getenv("AWS_DEFAULT_PROFILE"))
	p = profile{name: cmp.Or(named, "default"), values: map[string]string{}}
	settings, err := readSections("AWS_CONFIG_FILE", "config")
	if err != nil {
		return p, err
	}
	credentials, err := readSections("AWS_SHARED_CREDENTIALS_FILE", "credentials")
	if err != nil {
		return p, err
	}
	sections := []map[string]string{settings["profile "+p.name], credentials[p.name]}
	if p.name == "default" && sections[0] == nil {
		sections[0] = settings["default"]
	}
	if p.name != "default" && sections[0] == nil && sections[1] == nil {
		return p, fmt.Errorf("AWS_PROFILE names the profile %q, which is in neither the config nor the credentials file of AWS", named)
	}
	for _, section := range sections {
		if section["aws_access_key_id"] != "" { // a token belongs to its own keys
			delete(p.values, "aws_secret_access_key")
			delete(p.values, "aws_session_token")
		}
		maps.Copy(p.values, section)
	}
	if endpoint := settings["services "+p.values["services"]]["s3.endpoint_url"]; endpoint != "" {
		p.values["s3.endpoint_url"] = endpoint
	}
	return p, nil
}

// readSections reads the file that a variable names, or else the one in ~/.aws. A missing
// file is empty. An indented key below "s3 =" is named "s3.key".
func readSections(variable, name string) (map[string]map[string]string, error) {
	path := os.Getenv(variable)
	if home, err := os.UserHomeDir(); err == nil && path == "" {
		path = filepath.Join(home, ".aws", name)
	} else if below, ok := strings.CutPrefix(path, "~/"); err == nil && ok {
		path = filepath.Join(home, below)
	}
	data, err := os.ReadFile(path)
	if path == "" || errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("cannot read the settings of AWS: %v", err) //nolint:errorlint // it must not pass for a server's refusal
	}
	sections := map[string]map[string]string{}
	var section map[string]string
	var parent string
	var parentIndent int
	for number, line := range strings.Split(strings.TrimPrefix(string(data), "\ufeff"), "\n") {
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		if line = withoutComment(line); line == "" {
			continue
		}
		key, value, isSetting := strings.Cut(line, "=")
		key, value = strings.ToLower(strings.TrimSpace(key)), strings.TrimSpace(value)
		switch {
		case line[0] == '[' && line[len(line)-1] == ']':
			title := strings.Join(strings.Fields(strings.ReplaceAll(line[1:len(line)-1], `"`, "")), " ")
			if sections[title] == nil {
				sections[title] = map[string]string{}
			}
			section, parent = sections[title], ""
		case !isSetting || section == nil:
			return nil, fmt.Errorf("line %d of %q is neither a [section] nor a key = value within one", number+1, path)
		case parent != "" && indent > parentIndent:
			section[parent+"."+key] = value
		case value == "":
			parent, parentIndent = key, indent
		default:
			section[key], parent = value, ""
		}
	}
	return sections, nil
}

// withoutComment takes # and ; for the start of a comment only where they start a word.
func withoutComment(line string) string {
	for i := range len(line) {
		if (line[i] == '#' || line[i] == ';') && (i == 0 || line[i-1] == ' ' || line[i-1] == '\t') {
			return strings.TrimSpace(line[:i])
		}
	}
	return strings.TrimSpace(line)
}

// A keyCache holds the credentials until they are about to expire.
type keyCache struct {
	mu   sync.Mutex
	keys *aws.Credentials
	due  time.Time // for renewal, if they can expire
}

func (k *keyCache) get(ctx context.Context, c *Client) (aws.Credentials, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.keys != nil && (!k.keys.CanExpire || time.Now().Before(k.due)) {
		return *k.keys, nil
	}
	keys, err := c.findKeys(ctx)
	if err != nil && (k.keys == nil || k.keys.Expired()) {
		return keys, err
	} else if err == nil {
		k.keys = &keys
	}
	// An instance has new credentials five minutes before the old ones expire.
	left := time.Until(k.keys.Expires)
	k.due = time.Now().Add(max(left-4*time.Minute, left/2))
	return *k.keys, nil
}

func (k *keyCache) forget() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.keys = nil
}

const exportAdvice = "which is not supported; put its keys in the environment; 'aws configure export-credentials' prints them"

// findKeys looks where the AWS command looks, in the same order. It fails where that
// would get credentials in a way that we lack, since the requests must not then be anonymous.
func (c *Client) findKeys(ctx context.Context) (aws.Credentials, error) {
	keys := aws.Credentials{
		AccessKeyID: os.Getenv("AWS_ACCESS_KEY_ID"), SecretAccessKey: os.Getenv("AWS_SECRET_ACCESS_KEY"),
		SessionToken: os.Getenv("AWS_SESSION_TOKEN"), Source: "the environment",
	}
	if keys.AccessKeyID+keys.SecretAccessKey != "" {
		return keys, checkKeys(keys)
	}
	p, err := loadProfile()
	if err != nil {
		return keys, err
	}
	keys = aws.Credentials{
		AccessKeyID: p.values["aws_access_key_id"], SecretAccessKey: p.values["aws_secret_access_key"],
		SessionToken: p.values["aws_session_token"], Source: fmt.Sprintf("the profile %q", p.name),
	}
	hasKeys := keys.AccessKeyID+keys.SecretAccessKey != ""
	for _, key := range []string{"role_arn", "web_identity_token_file", "sso_session", "sso_start_url", "login_session", "credential_process"} {
		if p.values[key] != "" && (key == "role_arn" || !hasKeys) {
			return aws.Credentials{}, fmt.Errorf("%s gets its credentials by %s, %s", keys.Source, key, exportAdvice)
		}
	}
	if hasKeys {
		return keys, checkKeys(keys)
	}
	if c.settings.InstanceRole {
		return c.askInstance(ctx)
	}
	for _, variable := range []string{"AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_CONTAINER_CREDENTIALS_FULL_URI"} {
		if os.Getenv(variable) != "" {
			return aws.Credentials{}, fmt.Errorf("%s names a source of credentials, %s; or unset it to be anonymous", variable, exportAdvice)
		}
	}
	return aws.Credentials{}, nil
}

func checkKeys(keys aws.Credentials) error {
	switch {
	case !keys.HasKeys():
		return fmt.Errorf("%s has only one of the access key and the secret key", keys.Source)
	case strings.ContainsFunc(keys.AccessKeyID+keys.SecretAccessKey+keys.SessionToken, func(r rune) bool { return r < ' ' || r == 0x7f }):
		return fmt.Errorf("the credentials from %s hold a line end or another control character", keys.Source)
	}
	return nil
}
