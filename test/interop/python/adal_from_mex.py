"""Finds the password endpoint from MEX alone with ADAL, and prints the token. Reads its job as JSON."""
import json
import sys

from adal import log, mex, wstrust_request

job = json.load(sys.stdin)
context = {"log_context": log.create_log_context(), "options": {}, "verify_ssl": job["ca"], "proxies": {"https": ""}}
document = mex.Mex(context, job["mex"])
document.discover()
policy = document.username_password_policy
request = wstrust_request.WSTrustRequest(context, policy["url"], job["realm"], policy["version"])
reply = request.acquire_token(job["user"], job["password"])
json.dump({"address": policy["url"], "type": reply.token_type, "token": reply.token.decode()}, sys.stdout)
