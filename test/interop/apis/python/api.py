# api.py
import os

import jwt
from flask import Flask, Response, abort, request
from flask_cors import CORS

ISSUER, AUDIENCE = os.environ["ISSUER"], os.environ["AUDIENCE"]
keys = jwt.PyJWKClient(f"{ISSUER}/.well-known/jwks")

app = Flask(__name__)
CORS(app, send_wildcard=True, max_age=7200)


def claims_with(scope):
    token = request.headers.get("Authorization", "").removeprefix("Bearer ")
    try:
        claims = jwt.decode(
            token,
            keys.get_signing_key_from_jwt(token),
            algorithms=["RS256", "ES256"],
            issuer=ISSUER,
            audience=AUDIENCE,
            leeway=5,  # Without it, a new token is refused if this clock is behind the broker's.
        )
    except jwt.PyJWTError:
        abort(Response(status=401, headers={"WWW-Authenticate": "Bearer"}))
    if scope not in claims.get("scope", "").split():
        abort(403)
    return claims


@app.get("/comments")
def list_comments():
    claims = claims_with("comments:read")
    return {"user": claims["sub"], "customer": claims["client_id"]}


@app.delete("/comments/<comment_id>")
def delete_comment(comment_id):
    roles = claims_with("comments:write").get("roles")
    if not isinstance(roles, list) or "moderator" not in roles:
        abort(403)
    return "", 204


if __name__ == "__main__":
    app.run("127.0.0.1", int(os.environ.get("PORT", 3000)))
