package app

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/rolecall/rolecall/internal/decisionlog"
	"github.com/rolecall/rolecall/internal/domain"
)

// DefaultListen is the address that a server listens on unless told otherwise.
const DefaultListen = "127.0.0.1:8080"

const (
	flushInterval   = 10 * time.Second
	sweepInterval   = time.Minute
	removalInterval = time.Second
	mailInterval    = time.Second
	liveInterval    = 100 * time.Millisecond
)

// Server is an instance. It says that it is alive from Listen on, and serves once it has started.
type Server struct {
	// Failed receives the error if the listener breaks.
	Failed <-chan error

	config   Config
	listener net.Listener
	front    *front
	http     *http.Server
	running  sync.WaitGroup

	// These are nil until Start succeeds.
	app  *App
	stop context.CancelFunc
}

// Listen begins to answer on a listener, as an instance that is not ready. End it with Shutdown.
func Listen(listener net.Listener, config Config) *Server {
	failed, handler := make(chan error, 1), newFront()
	// There is no WriteTimeout. It would count from the start of a request, which may wait out any peer's lease.
	s := &Server{Failed: failed, config: config, listener: listener, front: handler, http: &http.Server{
		Handler:           underBasePath(config.Edge.PublicURL, handler),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(config.Log.Handler(), slog.LevelWarn),
	}}
	s.running.Go(func() {
		err := s.http.Serve(writeLimitListener{listener, config.WriteTimeout})
		if !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, net.ErrClosed) {
			failed <- err
		}
	})
	return s
}

// Serve is Listen and Start, for a database that is open already.
func (a *App) Serve(ctx context.Context, listener net.Listener, handler http.Handler) (*Server, error) {
	s := Listen(listener, a.config)
	if err := s.Start(ctx, a, handler); err != nil {
		return nil, errors.Join(err, s.Shutdown(ctx))
	}
	return s, nil
}

// Start takes a lease and hands requests to a handler. It returns once decisions can be served. After a failure it
// may be called again, with another App.
func (s *Server) Start(ctx context.Context, a *App, handler http.Handler) error {
	host, _ := os.Hostname() // It is only a label.
	address := host + "/" + s.listener.Addr().String()
	instance := domain.Instance{ID: domain.NewID(), Address: address, Version: BuildVersion()}
	if err := a.follower.Join(ctx, instance); err != nil {
		return err
	}
	if err := a.Service.Accounts.PrepareAccounts(ctx); err != nil {
		return errors.Join(err, a.follower.Leave(context.WithoutCancel(ctx)))
	}
	s.app = a
	s.front.open(handler)
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.every(ctx, flushInterval, "store usage", a.Service.System.FlushUsage)
	s.every(ctx, min(sweepInterval, a.config.Retention), "sweep", func(ctx context.Context) error {
		return a.Service.System.Sweep(ctx, a.config.Retention)
	})
	s.every(ctx, removalInterval, "finish removals", a.Service.System.FinishRemovals)
	s.every(ctx, removalInterval, "finish erasures", a.Service.Users.FinishErasures)
	s.every(ctx, flushInterval, "store sign-ins", a.Service.Accounts.FlushSignIns)
	s.every(ctx, liveInterval, "tell open pages", a.Service.Live.Notify)
	s.running.Go(func() { a.Service.Webhooks.Deliver(ctx) })
	if decisions := a.config.Service.DecisionLog; decisions != nil {
		s.running.Go(func() { s.writeDecisions(ctx, decisions) })
	}
	if a.Service.Accounts.SendsMail() {
		s.every(ctx, mailInterval, "deliver mail", a.Service.Outbox.DeliverMail)
	}
	return nil
}

// writeDecisions gives the last lines a moment, but lets no output that has stalled keep the server from stopping.
func (s *Server) writeDecisions(ctx context.Context, decisions *decisionlog.Log) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		decisions.Run(ctx, func(err error) { s.config.Log.Error("cannot write the decision log", "error", err) })
	}()
	<-ctx.Done()
	select {
	case <-done:
	case <-time.After(answerTime):
	}
}

// every runs a job at an interval until the server stops. A failure is logged, and the next turn tries again.
func (s *Server) every(ctx context.Context, interval time.Duration, name string, job func(context.Context) error) {
	s.running.Go(func() {
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			turn, cancel := context.WithTimeout(ctx, 5*time.Minute)
			if err := job(turn); err != nil && ctx.Err() == nil {
				s.config.Log.Warn("background work failed", "job", name, "error", domain.Detail(err))
			}
			cancel()
		}
	})
}
