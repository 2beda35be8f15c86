"""Calls Issue through the WSDL with zeep, and prints the token with the request that got it. Reads its job as JSON."""
import json
import sys

import requests
import zeep
from lxml import etree
from zeep.plugins import HistoryPlugin
from zeep.wsse.username import UsernameToken

job = json.load(sys.stdin)
http = requests.Session()
http.trust_env = False
http.verify = job["ca"]
history = HistoryPlugin()
client = zeep.Client(
    job["wsdl"],
    transport=zeep.Transport(session=http),
    wsse=UsernameToken(job["user"], job["password"], use_digest=job.get("digest", False)),
    plugins=[history],
    port_name=job.get("port"),
)
reply = client.service.Issue(_value_1=list(etree.fromstring(job["rst"])))
parts = (reply[0] if isinstance(reply, list) else reply)["_value_1"]
token = next(part[0] for part in parts if part.tag.endswith("}RequestedSecurityToken"))
sent = history.last_sent["envelope"]
json.dump({"token": etree.tostring(token).decode(), "request": etree.tostring(sent).decode()}, sys.stdout)
