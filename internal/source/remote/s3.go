package remote

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/smithy-go/encoding/httpbinding"
)

const (
	emptySHA256  = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	unsignedBody = "UNSIGNED-PAYLOAD"
)

// sendToS3 sends a request again if the bucket is in another region, or if the
// credentials have expired and there are new ones.
func (c *Client) sendToS3(ctx context.Context, r Request) (*http.Response, error) {
	l, err := ParseS3(r.URL)
	if err != nil {
		return nil, err
	}
	config, err := c.config()
	if err != nil {
		return nil, err
	}
	for tries := 1; ; tries++ {
		keys, err := c.keys.get(ctx, c)
		if err != nil {
			return nil, err
		}
		c.mu.Lock()
		region := cmp.Or(c.regions[l.Bucket], config.region)
		c.mu.Unlock()
		response, err := c.follow(ctx, r, config.address(l, region, r.Query), func(request *http.Request) error {
			return sign(request, keys, region, r.SHA256)
		})
		refusal, isRefused := errors.AsType[*StatusError](err)
		switch {
		case !isRefused:
			return response, err
		case tries < 3 && refusal.region != "" && refusal.region != region:
			c.setRegion(l.Bucket, refusal.region)
		case tries < 3 && refusal.Code == "ExpiredToken":
			c.keys.forget()
		default:
			refusal.advice = advise(refusal, keys)
			return nil, err
		}
	}
}

func (c *Client) setRegion(bucket, region string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.regions == nil {
		c.regions = map[string]string{}
	}
	c.regions[bucket] = region
}

func advise(refusal *StatusError, keys aws.Credentials) string {
	switch {
	case refusal.Code == "RequestTimeTooSkewed":
		return "set the clock of this machine"
	case refusal.Code == "InvalidObjectState":
		return "restore the object from its archive first"
	case refusal.Code == "ExpiredToken":
		return "renew the credentials from " + keys.Source
	case errors.Is(refusal, fs.ErrPermission) && !keys.HasKeys():
		return "no credentials were found, so set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or Options.S3InstanceRole"
	case errors.Is(refusal, fs.ErrPermission):
		return "the credentials came from " + keys.Source
	case refusal.Status == http.StatusMovedPermanently || refusal.Code == "AuthorizationHeaderMalformed":
		return "set AWS_REGION to the region of the bucket"
	}
	return ""
}

// address puts the bucket in the name of the host only for AWS, and only if its
// certificate covers that name.
func (c *config) address(l Location, region string, query url.Values) *url.URL {
	u, path := url.URL{Scheme: "https", Host: "s3." + region + ".amazonaws.com"}, "/"+l.Bucket
	if strings.HasPrefix(region, "cn-") {
		u.Host += ".cn"
	}
	if c.endpoint != nil {
		u = *c.endpoint
	} else if !strings.ContainsAny(l.Bucket, "._") && l.Bucket == strings.ToLower(l.Bucket) {
		u.Host, path = l.Bucket+"."+u.Host, ""
	}
	if l.Key != "" || path == "" {
		path += "/" + l.Key
	}
	u.Path = strings.TrimSuffix(u.Path, "/") + path
	u.RawPath, u.RawQuery = httpbinding.EscapePath(u.Path, false), strings.ReplaceAll(query.Encode(), "+", "%20")
	return &u
}

// sign leaves a request anonymous if there are no keys.
func sign(request *http.Request, keys aws.Credentials, region, bodySHA256 string) error {
	if !keys.HasKeys() {
		return nil
	}
	if bodySHA256 == "" {
		if bodySHA256 = emptySHA256; request.Body != nil {
			bodySHA256 = unsignedBody
		}
	}
	request.Header.Set("X-Amz-Content-Sha256", bodySHA256)
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	return signer.SignHTTP(request.Context(), keys, request, bodySHA256, "s3", region, time.Now())
}
