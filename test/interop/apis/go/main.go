// main.go
package main

import (
	"cmp"
	"context"
	"encoding/json"
	"log"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/rs/cors"
)

type caller struct {
	User     string   `json:"sub"`
	Customer string   `json:"client_id"`
	Scope    string   `json:"scope"`
	Roles    []string `json:"roles"`
}

func main() {
	broker, err := oidc.NewProvider(context.Background(), os.Getenv("ISSUER"))
	if err != nil {
		log.Fatal(err)
	}
	// ClientID is the library's name for the audience that a token must have.
	verifier := broker.Verifier(&oidc.Config{ClientID: os.Getenv("AUDIENCE")})

	mux := http.NewServeMux()
	route := func(pattern, scope string, handle func(http.ResponseWriter, caller)) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			var who caller
			bearer := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
			token, err := verifier.Verify(r.Context(), bearer)
			if err != nil || token.Claims(&who) != nil {
				w.Header().Set("WWW-Authenticate", "Bearer")
				w.WriteHeader(http.StatusUnauthorized)
			} else if !slices.Contains(strings.Fields(who.Scope), scope) {
				w.WriteHeader(http.StatusForbidden)
			} else {
				handle(w, who)
			}
		})
	}

	route("GET /comments", "comments:read", func(w http.ResponseWriter, who caller) {
		w.Header().Set("Content-Type", "application/json")
		json.NewEncoder(w).Encode(map[string]string{"user": who.User, "customer": who.Customer})
	})
	route("DELETE /comments/{id}", "comments:write", func(w http.ResponseWriter, who caller) {
		if !slices.Contains(who.Roles, "moderator") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		w.WriteHeader(http.StatusNoContent)
	})

	anyOrigin := cors.New(cors.Options{
		AllowedOrigins: []string{"*"},
		AllowedMethods: []string{"GET", "POST", "PUT", "DELETE"},
		AllowedHeaders: []string{"Authorization", "Content-Type"},
		MaxAge:         7200,
	})
	listener, err := net.Listen("tcp", "127.0.0.1:"+cmp.Or(os.Getenv("PORT"), "3000"))
	if err != nil {
		log.Fatal(err)
	}
	log.Print("Listening on ", listener.Addr())
	log.Fatal(http.Serve(listener, anyOrigin.Handler(mux)))
}
