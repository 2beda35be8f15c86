"""Finds the password endpoint from MEX alone with MSAL, and prints the token. Reads its job as JSON."""
import json
import sys

import requests
from msal import mex, wstrust_request

job = json.load(sys.stdin)
http = requests.Session()
http.trust_env = False
http.verify = job["ca"]
endpoint = mex.send_request(job["mex"], http)
reply = wstrust_request.send_request(
    job["user"], job["password"], job["realm"], endpoint["address"], endpoint["action"], http
)
json.dump({"address": endpoint["address"], "type": reply["type"], "token": reply["token"].decode()}, sys.stdout)
