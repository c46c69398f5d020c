package remote

import (
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xlcs/xlcs/internal/source/remote/remotetest"
)

// awkwardKeys are in order.
var awkwardKeys = []string{"p/100%.txt", "p/a b", "p/a&b=c?d#e", "p/a+b", "p/a.txt", "p/a/b", "p/a0", "p/~(é)'*!"}

func listKeys(t testing.TB, c *Client, l Location) (keys []string, err error) {
	for e, err := range c.List(t.Context(), l) {
		if err != nil {
			return nil, err
		}
		keys = append(keys, e.Key)
	}
	return keys, nil
}

func TestListingGoesPageByPage(t *testing.T) {
	b := newBucket(t)
	b.PageSize = 3
	for _, key := range append([]string{"o", "q"}, awkwardKeys...) {
		b.Put("b/"+key, []byte(key))
	}
	b.proxy.SetFaults(remotetest.OneIn(2))
	if keys, err := listKeys(t, b.client, Location{"b", "p/"}); err != nil || !slices.Equal(keys, awkwardKeys) {
		t.Errorf("the keys are %q, %v", keys, err)
	}
	for _, key := range awkwardKeys {
		if got, err := readAll(open(t, b.client, "s3://b/"+key, LeastMemory)); err != nil || string(got) != key {
			t.Errorf("%q holds %q, %v", key, got, err)
		}
	}
}

func TestATokenAloneContinuesAListing(t *testing.T) {
	serve(t, func(w http.ResponseWriter, r *http.Request) {
		page := "<Contents><Key>b</Key></Contents>"
		if !r.URL.Query().Has("continuation-token") {
			page = "<Contents><Key>a</Key></Contents><NextContinuationToken>next</NextContinuationToken>"
		}
		fmt.Fprintf(w, "<ListBucketResult>%s</ListBucketResult>", page)
	})
	if keys, err := listKeys(t, newClient(t, Settings{}), Location{Bucket: "b"}); err != nil || !slices.Equal(keys, []string{"a", "b"}) {
		t.Errorf("the keys are %q, %v", keys, err)
	}
}

func TestAWrongListingIsNotAnEmptyOne(t *testing.T) {
	for body, want := range map[string]string{
		"":                      "not a listing",
		"<html>Welcome</html>":  "not a listing",
		"<ListBucketResult><Co": "cut short",
		"<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>":       "does not say where it goes on",
		"<ListBucketResult><Contents><Key>other</Key></Contents></ListBucketResult>": "not a listing",
	} {
		serve(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
		_, err := listKeys(t, newClient(t, Settings{}), Location{"b", "p/"})
		wantError(t, err, want)
	}
}

func TestAddresses(t *testing.T) {
	for _, c := range [][5]string{
		{"", "eu-west-1", "b", "a b/é+", "https://b.s3.eu-west-1.amazonaws.com/a%20b/%C3%A9%2B"},
		{"", "us-east-1", "b", "", "https://b.s3.us-east-1.amazonaws.com/"},
		{"", "cn-north-1", "b.c", "k", "https://s3.cn-north-1.amazonaws.com.cn/b.c/k"},
		{"http://h:9/s3/", "r", "b", "/a/../k", "http://h:9/s3/b//a/../k"},
	} {
		var settings config
		if c[0] != "" {
			settings.endpoint, _ = url.Parse(c[0])
		}
		if got := settings.address(Location{c[2], c[3]}, c[1], nil).String(); got != c[4] {
			t.Errorf("%q is at %s", c, got)
		}
	}
}

func TestTheRegionOfABucketIsLearnt(t *testing.T) {
	for _, status := range []int{http.StatusMovedPermanently, http.StatusBadRequest} {
		var refused atomic.Int64
		serve(t, func(w http.ResponseWriter, r *http.Request) {
			if strings.Contains(r.Header.Get("Authorization"), "/eu-north-1/s3/") {
				serveBytes(w, r, []byte("data"))
				return
			}
			if refused.Add(1); status == http.StatusMovedPermanently {
				w.Header().Set("X-Amz-Bucket-Region", "eu-north-1")
			}
			w.WriteHeader(status)
			fmt.Fprint(w, "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-north-1</Region></Error>")
		})
		if got, err := readAll(open(t, newClient(t, Settings{}), "s3://b/k", LeastMemory)); err != nil || string(got) != "data" || refused.Load() > 2 {
			t.Errorf("after %d refusals with %d: %q, %v", refused.Load(), status, got, err)
		}
	}
}

// echoKeys starts an S3 whose objects say how they were asked for: key, region and token.
func echoKeys(t *testing.T) {
	serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, scope, _ := strings.Cut(r.Header.Get("Authorization"), "Credential=")
		if parts := strings.Split(scope, "/"); len(parts) > 2 {
			fmt.Fprint(w, strings.TrimSpace(parts[0]+" "+parts[2]+" "+r.Header.Get("X-Amz-Security-Token")))
		} else {
			fmt.Fprint(w, "anonymous")
		}
	})
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
}

func askKeys(t *testing.T, c *Client) string {
	var got strings.Builder
	if err := c.Stream(t.Context(), "s3://b/k", &got); err != nil {
		return "error: " + err.Error()
	}
	return got.String()
}

func TestCredentialsComeFromTheUsualPlaces(t *testing.T) {
	const keys = "[default]\naws_access_key_id = D\naws_secret_access_key = SECRET\n\n[work] # ours\r\naws_access_key_id=W\naws_secret_access_key=SECRET\naws_session_token = T==\n"
	for _, c := range []struct{ variables, credentials, config, want string }{
		{"", "", "", "anonymous"},
		{"", keys, "[default]\nregion = r1\ns3 =\n  region = nested", "D r1"},
		{"AWS_PROFILE=work AWS_DEFAULT_REGION=r2", keys, "", "W r2 T=="},
		{"AWS_PROFILE=x", "", "[profile  x]\naws_access_key_id=X\naws_secret_access_key=SECRET\nregion=r3 ; near", "X r3"},
		{"AWS_ACCESS_KEY_ID=E AWS_SECRET_ACCESS_KEY=SECRET AWS_SESSION_TOKEN=U AWS_REGION=r4", keys, "[default]\nrole_arn=a", "E r4 U"},
		{"", keys, "[default]\naws_access_key_id=C\naws_secret_access_key=SECRET\naws_session_token=stale", "D us-east-1"},
		{"AWS_ACCESS_KEY_ID=E", keys, "", "only one of the access key and the secret key"},
		{"AWS_PROFILE=none", keys, "", `the profile "none", which is in neither`},
		{"", keys, "[default]\nrole_arn = a\nsource_profile = work", "by role_arn, which is not supported"},
		{"AWS_PROFILE=x", "", "[profile x]\nsso_session = s", "by sso_session, which is not supported"},
		{"", "", "[default]\ncredential_process = echo SECRET", "by credential_process, which is not supported"},
		{"AWS_WEB_IDENTITY_TOKEN_FILE=f", "", "", "AWS_WEB_IDENTITY_TOKEN_FILE names a source"},
		{"", "[default]\nSECRET", "", "line 2 of"},
		{"AWS_REGION=a/b", "", "", "is not a region"},
		{"AWS_ENDPOINT_URL_S3=http://me:SECRET@127.0.0.1:1", "", "", "takes no credentials"},
	} {
		t.Run(c.want, func(t *testing.T) {
			echoKeys(t)
			must(t, os.WriteFile(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), []byte(c.credentials), 0o600))
			must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte(c.config), 0o600))
			for setting := range strings.FieldsSeq(c.variables) {
				name, value, _ := strings.Cut(setting, "=")
				t.Setenv(name, value)
			}
			got := askKeys(t, newClient(t, Settings{}))
			isRight := got == c.want || strings.HasPrefix(got, "error") && strings.Contains(got, c.want)
			if !isRight || strings.Contains(strings.ReplaceAll(got, "AWS_SECRET", ""), "SECRET") {
				t.Errorf("got %q", got)
			}
		})
	}
}

func TestAProfileMayNameTheEndpoint(t *testing.T) {
	remotetest.Isolate(t, "")
	for text, want := range map[string]string{
		"[default]\nendpoint_url = http://a": "a",
		"[default]\nendpoint_url = http://a\nservices = s\n[services s]\nsqs =\n endpoint_url = http://q\ns3 =\n endpoint_url = http://b": "b",
	} {
		must(t, os.WriteFile(os.Getenv("AWS_CONFIG_FILE"), []byte(text), 0o600))
		if c, err := loadConfig(Settings{}); err != nil || c.endpoint == nil || c.endpoint.Host != want {
			t.Errorf("%q gives %+v, %v", text, c, err)
		}
	}
}

func TestTheInstanceIsAskedOnlyIfAllowed(t *testing.T) {
	var requests, issued atomic.Int64
	mock := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch requests.Add(1); {
		case r.Method == http.MethodPut && r.URL.Path == "/latest/api/token":
			fmt.Fprint(w, "session")
		case r.Header.Get("X-Aws-Ec2-Metadata-Token") != "session":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == rolesPath:
			fmt.Fprintln(w, "reader")
		case r.URL.Path == rolesPath+"reader":
			// The first keys have expired at once.
			n := issued.Add(1)
			fmt.Fprintf(w, `{"AccessKeyId": "I%d", "SecretAccessKey": "SECRET", "Token": "T", "Expiration": %q}`, n, time.Now().Add(time.Duration(n-1)*time.Hour).Format(time.RFC3339))
		}
	}))
	defer mock.Close()
	echoKeys(t)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", mock.URL)
	if got := askKeys(t, newClient(t, Settings{InstanceRole: true})); !strings.Contains(got, "AWS_EC2_METADATA_DISABLED forbids it") {
		t.Errorf("with the service disabled: %q", got)
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "")
	if got := askKeys(t, newClient(t, Settings{})); got != "anonymous" || requests.Load() > 0 {
		t.Errorf("without the setting: %q, after %d requests to the service", got, requests.Load())
	}
	c := newClient(t, Settings{InstanceRole: true})
	for _, want := range []string{"I1 us-east-1 T", "I2 us-east-1 T", "I2 us-east-1 T"} {
		if got := askKeys(t, c); got != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
	mock.Close()
	if got := askKeys(t, newClient(t, Settings{InstanceRole: true})); !strings.Contains(got, "gives no credentials") {
		t.Errorf("without a service: %q", got)
	}
}

func TestCertificatesAreChecked(t *testing.T) {
	plain := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a request left TLS") })
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down" {
			http.Redirect(w, r, plain, http.StatusFound)
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	wantError(t, newClient(t, Settings{}).Stream(t.Context(), server.URL, io.Discard), "certificate")
	bundle := filepath.Join(t.TempDir(), "bundle")
	must(t, os.WriteFile(bundle, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	t.Setenv("AWS_CA_BUNDLE", bundle)
	c := newClient(t, Settings{})
	must(t, c.Stream(t.Context(), server.URL, io.Discard))
	wantError(t, c.Stream(t.Context(), server.URL+"/down", io.Discard), "from https to http")
}
