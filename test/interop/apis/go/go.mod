module example/api

go 1.25.0

require (
	github.com/coreos/go-oidc/v3 v3.22.0
	github.com/rs/cors v1.11.1
)

require (
	github.com/go-jose/go-jose/v4 v4.1.8 // indirect
	golang.org/x/oauth2 v0.36.0 // indirect
)
