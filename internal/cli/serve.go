package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rolecall/rolecall/internal/app"
	"github.com/rolecall/rolecall/internal/domain"
)

type serveFlags struct {
	listen, publicURL     string
	invitationURL         string
	proxies, webhookAllow []string
	decisions             decisionFlags
	drainDelay            time.Duration
}

func (p *program) serve() *cobra.Command {
	var f serveFlags
	c := &p.config
	cmd := &cobra.Command{
		Use: "serve", Short: "Run the API and the console", Args: cobra.NoArgs,
		Long: "Run the API and the console. With no admin yet, print a one-time link that creates one.\nSIGHUP reloads " +
			"the policy's rules.",
		Example: "  rolecall serve --demo --preset saas\n" +
			"  rolecall serve --database-url postgres://rolecall@db/app --listen :8080 \\\n" +
			"    --public-url https://auth.example.com --trusted-proxy 10.0.0.0/8",
		PreRunE: func(*cobra.Command, []string) error {
			return errors.Join(f.apply(c), f.decisions.check(&c.Decisions), checkIdentityFlags(c))
		},
	}
	flags := cmd.Flags()
	cmd.RunE = work(func(ctx context.Context, _ []string) error {
		if c.Demo && !flags.Changed("drain-delay") {
			f.drainDelay = 0 // No load balancer stands in front of a demo.
		}
		closeAll, err := p.observe(ctx, f.decisions)
		if err != nil {
			return err
		}
		defer closeAll()
		return p.runServer(ctx, f)
	})
	flags.StringVar(&f.listen, "listen", app.DefaultListen, "address to listen on")
	flags.StringVar(&f.publicURL, "public-url", "",
		"where browsers reach this server, with a path if it lies under your application's site (default http://<listen>)")
	flags.StringVar(&f.invitationURL, "invitation-url", "",
		"your application's page to which invitations link, with ?token= added (default this server's)")
	flags.BoolVar(&c.Demo, "demo", false, "create the database as a demo, with made-up people and one-click sign-in")
	flags.StringSliceVar(&f.proxies, "trusted-proxy", nil,
		"address or CIDR range of a proxy whose X-Forwarded-For is believed; an https --public-url needs it (repeatable)")
	flags.Var((*originList)(&c.Edge.Origins), "cors-origin",
		"a site of yours whose pages may call the API with the user's cookies (repeatable)")
	flags.StringVar(&c.Edge.CookieDomain, "cookie-domain", "", "domain whose subdomains share the session cookie")
	flags.DurationVar(&c.Service.SessionTTL, "session-ttl", c.Service.SessionTTL, "how long a sign-in lasts")
	flags.DurationVar(&c.Cluster.Lease, "lease", c.Cluster.Lease,
		"how long this instance serves without the database, and so can delay a write")
	flags.IntVar(&c.Cluster.MaxReaders, "max-readers", c.Cluster.MaxReaders,
		"how many of your processes may decide by themselves at once, each under a lease")
	flags.DurationVar(&c.Cluster.ServeStale, "serve-stale", 0,
		"how long after losing the database checks are still answered, marked stale; revocations are missed meanwhile")
	flags.DurationVar(&f.drainDelay, "drain-delay", 5*time.Second,
		"how long to go on answering after SIGTERM, while /readyz is 503; a demo does not wait")
	flags.DurationVar(&c.Retention, "change-retention", c.Retention,
		"how long the change log is kept; an instance further behind rebuilds")
	flags.IntVar(&c.Store.PoolSize, "pool-size", c.Store.PoolSize,
		"database connections for requests; six more follow changes and serve revocations")
	flags.IntVar(&c.Rates.Writes, "user-writes", c.Rates.Writes,
		"changes that one user may make in ten minutes, besides revocations")
	flags.IntVar(&c.Rates.LogMiB, "user-log-mib", c.Rates.LogMiB, "MiB that those may add to the audit log in an hour")
	flags.BoolVar(&c.API.PublicMetrics, "public-metrics", false, "serve /metrics without asking for system.view")
	flags.StringSliceVar(&f.webhookAllow, "webhook-allow", nil,
		"address or CIDR range that webhooks may reach though it is not public (repeatable)")
	f.decisions.add(flags, &c.Decisions)
	identityFlags(flags, c)
	return cmd
}

func (f *serveFlags) apply(c *app.Config) error {
	switch {
	case c.Cluster.Lease < 500*time.Millisecond:
		return errors.New("--lease must be at least 500ms")
	case c.Cluster.MaxReaders < 0 || c.Cluster.MaxReaders > domain.MaxLimit:
		return errors.New("--max-readers must be from 0 to 1000")
	case f.drainDelay < 0:
		return errors.New("--drain-delay must not be negative")
	case c.Cluster.ServeStale < 0:
		return errors.New("--serve-stale must not be negative")
	case min(c.Rates.Writes, c.Rates.LogMiB) < 1 || max(c.Rates.Writes, c.Rates.LogMiB) > 1e9:
		return errors.New("--user-writes and --user-log-mib must be from 1 to 1000000000")
	case c.Store.PoolSize < 2:
		return errors.New("--pool-size must be at least 2")
	case c.Service.SessionTTL < time.Second || c.Retention < time.Second:
		return errors.New("--session-ttl and --change-retention must be at least 1s")
	}
	if _, _, err := net.SplitHostPort(f.listen); err != nil {
		return fmt.Errorf("--listen must look like %s", app.DefaultListen)
	}
	var proxiesErr, allowErr error
	c.Edge.TrustedProxies, proxiesErr = parseRanges("--trusted-proxy", f.proxies)
	c.Service.WebhookAllow, allowErr = parseRanges("--webhook-allow", f.webhookAllow)
	if err := cmp.Or(proxiesErr, allowErr); err != nil {
		return err
	}
	if slices.ContainsFunc(c.Edge.TrustedProxies, func(p netip.Prefix) bool { return p.Bits() == 0 }) {
		return errors.New("--trusted-proxy must not cover every address, or each client could choose its own")
	}
	if f.invitationURL != "" {
		page, err := url.Parse(f.invitationURL)
		if err != nil || !isWebAddress(page) || page.Query().Has("token") {
			return errors.New("--invitation-url must be the address of a page, with no token of its own, such as " +
				"https://app.example.com/join")
		}
		c.Service.InvitationURL = page
	}
	if f.publicURL == "" {
		return nil
	}
	public, err := url.Parse(strings.TrimSuffix(f.publicURL, "/"))
	if err != nil || !isWebAddress(public) || public.String() != public.Scheme+"://"+public.Host+public.EscapedPath() {
		return errors.New("--public-url must be a scheme, a host and perhaps a path, such as https://auth.example.com " +
			"or https://app.example.com/authz")
	} else if public.Path != "" {
		if err := app.CheckBasePath(public.EscapedPath()); err != nil {
			return fmt.Errorf("--public-url: %w", err)
		}
	}
	c.Edge.PublicURL = public
	switch shared := strings.TrimPrefix(c.Edge.CookieDomain, "."); {
	case public.Scheme == "https" && len(f.proxies) == 0:
		return errors.New("an https --public-url means that a proxy stands in front: add --trusted-proxy with its " +
			"address, or one client's failed sign-ins would lock everyone out")
	case shared != "" && !strings.HasSuffix(strings.ToLower("."+public.Hostname()), strings.ToLower("."+shared)):
		return errors.New("--cookie-domain must be the host of --public-url or a domain above it, or nobody can sign in")
	}
	return nil
}

func isWebAddress(u *url.URL) bool {
	return (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && u.User == nil
}

func parseRanges(flag string, texts []string) (ranges []netip.Prefix, err error) {
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if address, notOne := netip.ParseAddr(text); notOne == nil {
			prefix, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %q is not an address or a CIDR range", flag, text)
		}
		ranges = append(ranges, prefix)
	}
	return ranges, nil
}

var errDemoExposed = errors.New(
	"a demo lets anyone sign in as an admin, so its --listen and --public-url are on loopback only")

// isLocal reports whether only this machine is meant to reach a server, directly or through a proxy.
func isLocal(listening netip.Addr, public *url.URL) bool {
	host := public.Hostname()
	return listening.IsLoopback() && (strings.HasSuffix("."+host, ".localhost") || net.ParseIP(host).IsLoopback())
}

func (p *program) runServer(ctx context.Context, f serveFlags) (err error) {
	// Asked for first, because until then a SIGHUP would end the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	hurried, stopWatching := watchForHurry(ctx)
	defer stopWatching()

	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", f.listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	address := netip.MustParseAddrPort(listener.Addr().String())
	if p.config.Edge.PublicURL == nil {
		p.config.Edge.PublicURL = &url.URL{Scheme: "http", Host: address.String()}
		if address.Addr().IsUnspecified() {
			p.config.Edge.PublicURL.Host = fmt.Sprintf("localhost:%d", address.Port())
		}
	}
	if p.config.Demo && !isLocal(address.Addr(), p.config.Edge.PublicURL) {
		return errDemoExposed
	}
	server := app.Listen(listener, p.config)
	var a *app.App
	defer func() {
		err = errors.Join(err, server.Shutdown(context.WithoutCancel(ctx)))
		if a != nil {
			err = errors.Join(err, a.Close())
		}
	}()
	err = server.AwaitDatabase(ctx, func() (err error) {
		a, err = p.startServer(ctx, server, address.Addr())
		return err
	})
	if err != nil && ctx.Err() != nil {
		return nil //nolint:nilerr // It was told to stop, and it has.
	} else if err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			server.Drain(hurried, f.drainDelay)
			return nil
		case err := <-server.Failed:
			return err
		case <-hangups:
			p.reloadOnSignal(ctx, a.Service)
		}
	}
}

// watchForHurry returns a context that ends on Ctrl-C, or on the signal after a SIGTERM. One more ends the process.
func watchForHurry(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		defer cancel()
		defer signal.Stop(signals)
		for range 2 {
			select {
			case <-ctx.Done():
				return
			case received := <-signals:
				if received == os.Interrupt {
					return
				}
			}
		}
	}()
	return ctx, cancel
}

// startServer is one attempt to open the database and serve from it. If it fails, it leaves nothing open.
func (p *program) startServer(ctx context.Context, server *app.Server, address netip.Addr) (_ *app.App, err error) {
	a, err := app.Open(ctx, p.config)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, a.Close())
		}
	}()
	switch isDemo, signIn := a.Service.Accounts.Demo(); {
	case p.config.Demo && !isDemo:
		return nil, errors.New("this database was not created as a demo; give the demo its own --data-dir")
	case signIn && !isLocal(address, p.config.Edge.PublicURL):
		return nil, errDemoExposed
	}
	router, err := a.Router()
	if err != nil {
		return nil, err
	}
	// Before serving, since a server that is ready must outlive any trouble with the database.
	setupLink, err := a.Service.Accounts.NewSetupLink(ctx, operator)
	if err != nil {
		return nil, err
	}
	if err := server.Start(ctx, a, router); err != nil {
		return nil, err
	}
	p.greet(a, setupLink)
	return a, nil
}

// greeting is what a server prints once it is ready, for a program to read.
type greeting struct {
	Message   string `json:"msg"`
	Policy    string `json:"policy"`
	URL       string `json:"url"`
	SetupLink string `json:"setup_link,omitempty"`
}

// greet prints the set-up link on standard output, so that it stays out of the log.
func (p *program) greet(a *app.App, link string) {
	if p.logFormat == "json" {
		line := greeting{"Rolecall is serving", a.Service.Policy().Name, p.config.Edge.PublicURL.String(), link}
		_ = json.NewEncoder(p.out).Encode(line) // Like say, it has nowhere else to report to.
		return
	}
	p.say("Rolecall is serving the policy %q at %s", a.Service.Policy().Name, p.config.Edge.PublicURL)
	if link != "" {
		p.say("There is no admin yet. Create one within a day with this one-time link:\n  %s", link)
	} else if _, signIn := a.Service.Accounts.Demo(); signIn {
		p.say("This is a demo: open that address and pick a role to sign in as.")
	}
}
