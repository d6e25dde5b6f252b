package command

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/user"
	"regexp"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"example.com/postern/internal/admin"
	"example.com/postern/internal/plain"
	"example.com/postern/internal/spelling"
)

// A gateway is a running one, reached through its admin API.
type gateway struct {
	host    Host
	address string
}

// newGateway gives the commands under parent the --address flag.
func newGateway(parent *cobra.Command, host Host) *gateway {
	g := &gateway{host: host}
	parent.PersistentFlags().StringVar(&g.address, "address", "", "the `ADDRESS` in the admin line of the gateway's Caddyfile, if it is not localhost:2019")
	return g
}

// A rejection is the admin API's answer of 400 or more.
type rejection struct {
	status  int
	message string
}

func (r rejection) Error() string { return r.message }

var (
	statusAndBody = regexp.MustCompile(`(?s)HTTP (\d{3}): (.*)`)
	badAddress    = regexp.MustCompile(`^(?:sending configuration to instance: )?(?:invalid admin address |.*: http: no Host in request URL$)`)
)

const checkAddress = "check --address, which is the Caddyfile's `admin` address, such as localhost:2019, and not the site's"

// ask makes one call and decodes its answer.
func ask[T any](g *gateway, method, uri string, body io.Reader) (T, error) {
	var answer T
	reply, err := g.host.Admin(g.address, method, uri, body)
	if err != nil {
		return answer, AdminError(err)
	}
	defer reply.Body.Close()
	if err := json.NewDecoder(reply.Body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("the answer is not that of Postern's admin API (%w); %s", err, checkAddress)
	}
	return answer, nil
}

// AdminError says why a call of the admin API has failed, given the error of [Host.Admin].
func AdminError(err error) error {
	if badAddress.MatchString(err.Error()) {
		return errors.New("the admin API's address is not a host and a port; write --address like localhost:2019, without http://")
	}
	match := statusAndBody.FindStringSubmatch(err.Error())
	if match == nil {
		return fmt.Errorf("cannot reach the gateway: %s; is it running? If its Caddyfile has an `admin` line, give that address with --address",
			plain.Cause(err.Error()))
	}
	status, _ := strconv.Atoi(match[1]) // three digits
	var body struct {
		Error string `json:"error"`
	}
	if json.Unmarshal([]byte(match[2]), &body) != nil || body.Error == "" {
		return fmt.Errorf("the answer, of status %d, is not that of Postern's admin API; %s", status, checkAddress)
	}
	return rejection{status, body.Error}
}

func post[T any, R admin.UserRequest | admin.InvitationRequest | admin.KeyRequest | admin.ConsoleLinkRequest](g *gateway, path string, request R) (answer T, err error) {
	body, err := json.Marshal(request)
	if err != nil {
		return answer, err
	}
	return ask[T](g, http.MethodPost, path, bytes.NewReader(body))
}

func (g *gateway) changeUser(request admin.UserRequest) error {
	request.By = operator()
	_, err := post[struct{}](g, admin.UsersPath, request)
	return err
}

// operator names whoever runs the command, for the audit log. Behind sudo, that is not root.
func operator() string {
	if name := os.Getenv("SUDO_USER"); name != "" {
		return name
	}
	if current, err := user.Current(); err == nil {
		return current.Username
	}
	return ""
}

// statusOf returns the status of a rejection, or 0.
func statusOf(err error) int {
	rejected, _ := errors.AsType[rejection](err)
	return rejected.status
}

// declined reports whether the gateway understood a request and said no.
func declined(err error) bool {
	return statusOf(err) == http.StatusBadRequest || statusOf(err) == http.StatusConflict
}

// failed reports the error of a call to the gateway, and returns the exit code for it.
func (c *call) failed(err error) int {
	if !declined(err) {
		return c.unusable(err)
	}
	c.report(err)
	return exitNo
}

// clockTime writes a moment for a table, in the local zone.
func clockTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return spelling.Minute(t)
}
