package web

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// policy lets the page load nothing but its own files, and keeps it out of frames,
// where a click could be stolen.
const policy = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"

// guard decides who may ask. It stands before every route.
type guard struct {
	// names are the host names that are answered, in lower case.
	names []string
	// token is empty on loopback. A browser keeps it in the cookie of that name.
	token, cookie string
}

func (g guard) protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		switch {
		case !g.knows(r.Host):
			http.Error(w, "the dashboard does not answer to this host name; open the link that hbtest printed", http.StatusForbidden)
		case !sameOrigin(r):
			http.Error(w, "the request comes from another site's page, and is refused", http.StatusForbidden)
		case !g.admits(w, r):
			http.Error(w, "the token is missing or old; open the link that hbtest printed", http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// knows refuses names that another site could point at this machine. The port is
// free, for tunnels.
func (g guard) knows(host string) bool {
	name := strings.ToLower((&url.URL{Host: host}).Hostname())
	if ip, err := netip.ParseAddr(name); err == nil {
		return ip.IsLoopback() || g.token != ""
	}
	return slices.Contains(g.names, name)
}

// sameOrigin passes scripts too, which send no Origin. Browsers send one with
// every websocket and every POST.
func sameOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	return origin == "" || strings.EqualFold(origin, "http://"+r.Host)
}

func (g guard) admits(w http.ResponseWriter, r *http.Request) bool {
	right := func(token string) bool { return subtle.ConstantTimeCompare([]byte(token), []byte(g.token)) == 1 }
	if g.token == "" {
		return true
	}
	if right(r.URL.Query().Get("token")) {
		http.SetCookie(w, &http.Cookie{Name: g.cookie, Value: g.token, Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode})
		return true
	}
	cookie, err := r.Cookie(g.cookie)
	return err == nil && right(cookie.Value)
}
