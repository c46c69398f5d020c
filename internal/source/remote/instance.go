package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"

	"github.com/xlcs/xlcs/internal/base/budget"
)

const (
	instanceEndpoint = "http://169.254.169.254"
	rolesPath        = "/latest/meta-data/iam/security-credentials/"
	// instanceTimeout is short, since the service is on the machine itself if there is one.
	instanceTimeout = 2 * time.Second
)

// askInstance gets the credentials of the machine's role, by version 2 of the protocol
// of the instance metadata service.
func (c *Client) askInstance(ctx context.Context) (aws.Credentials, error) {
	if strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true") {
		return aws.Credentials{}, errors.New("Options.S3InstanceRole needs the instance metadata service, and AWS_EC2_METADATA_DISABLED forbids it")
	}
	endpoint, err := ParseEndpoint(cmp.Or(os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"), instanceEndpoint))
	if err != nil {
		return aws.Credentials{}, fmt.Errorf("AWS_EC2_METADATA_SERVICE_ENDPOINT is wrong: %w", err)
	}
	var keys aws.Credentials
	err = c.persist(ctx, func() (err error) {
		keys, err = c.askForRole(ctx, endpoint)
		return err
	})
	if err != nil && ctx.Err() == nil {
		//nolint:errorlint // its status must not pass for that of an object
		return keys, fmt.Errorf("the instance metadata service gives no credentials for Options.S3InstanceRole: %v", err)
	}
	return keys, err
}

func (c *Client) askForRole(ctx context.Context, endpoint *url.URL) (keys aws.Credentials, err error) {
	ctx, cancel := context.WithTimeout(ctx, instanceTimeout)
	defer cancel()
	transport := &http.Transport{} // which knows no proxy, and follows no redirect
	defer transport.CloseIdleConnections()
	ask := func(method, path, header, value string) (string, error) {
		target := *endpoint
		target.Path = strings.TrimSuffix(target.Path, "/") + path
		response, err := transport.RoundTrip((&Request{Method: method, Header: http.Header{header: {value}}}).to(ctx, target))
		if err != nil {
			return "", c.ofNetwork(err)
		} else if response.StatusCode != http.StatusOK {
			return "", ofStatus(readRefusal(response), response.Header)
		}
		defer response.Body.Close()
		body, err := io.ReadAll(io.LimitReader(response.Body, 64*budget.KiB))
		if err != nil {
			return "", c.ofNetwork(err)
		}
		return strings.TrimSpace(string(body)), nil
	}
	const tokenHeader = "X-Aws-Ec2-Metadata-Token"
	token, err := ask(http.MethodPut, "/latest/api/token", tokenHeader+"-Ttl-Seconds", "60")
	if err != nil {
		return keys, err
	}
	roles, err := ask(http.MethodGet, rolesPath, tokenHeader, token)
	if errors.Is(err, os.ErrNotExist) || err == nil && roles == "" {
		return keys, errors.New("the instance has no role")
	} else if err != nil {
		return keys, err
	}
	answer, err := ask(http.MethodGet, rolesPath+strings.Fields(roles)[0], tokenHeader, token)
	if err != nil {
		return keys, err
	}
	var role struct {
		AccessKeyID, SecretAccessKey, Token string
		Expiration                          time.Time
	}
	if json.Unmarshal([]byte(answer), &role) != nil || role.AccessKeyID == "" {
		return keys, errors.New("its answer holds no keys")
	}
	keys = aws.Credentials{
		AccessKeyID: role.AccessKeyID, SecretAccessKey: role.SecretAccessKey, SessionToken: role.Token,
		CanExpire: !role.Expiration.IsZero(), Expires: role.Expiration, Source: "the instance's role",
	}
	return keys, checkKeys(keys)
}
