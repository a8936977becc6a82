package metrics

// startAlertSeries puts the counters that the sample alerts use at zero. Prometheus sees no increase in a series
// that first appears at one, so without them the first event would raise nothing.
func (m *Metrics) startAlertSeries() {
	for _, cause := range []string{
		"missing", "unknown", "spent", "expired", "stale_sign_in", "no_sign_in_time",
		"wrong_action", "wrong_code", "wrong_method", "wrong_password", "wrong_session", "wrong_user",
	} {
		m.ReauthFailures.WithLabelValues(cause)
	}
	m.StartRoute("unknown")
}

// StartRoute puts at zero the failures of one route that the sample alerts use.
func (m *Metrics) StartRoute(route string) {
	for _, status := range []string{"429", "500"} {
		m.Failures.WithLabelValues(route, status)
	}
}
