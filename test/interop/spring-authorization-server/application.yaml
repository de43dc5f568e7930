server:
  address: 127.0.0.1
  port: 0
  forward-headers-strategy: framework
spring.security.oauth2.authorizationserver:
  issuer: https://id.example.com
  client:
    widget:
      require-proof-key: true
      registration:
        client-id: widget
        client-authentication-methods: [none]
        authorization-grant-types: [authorization_code]
        scopes: [openid]
        redirect-uris:
          - https://site-a.example
          - https://id.example.com/oauth2/authorize/silent-token
        post-logout-redirect-uris: [https://site-a.example/]
    broker:
      require-proof-key: true
      token:
        reuse-refresh-tokens: false
      registration:
        client-id: broker
        client-secret: '{noop}a-client-secret-for-tests'
        client-authentication-methods: [client_secret_post]
        authorization-grant-types: [authorization_code, refresh_token]
        scopes: [openid]
        redirect-uris: [https://auth.widget.example/callback]
        post-logout-redirect-uris: [https://auth.widget.example/logout]
