"""A terminal made with aiocoap: KEY_FILE HOST:PORT, then a METHOD, a PATH and a PAYLOAD for each request."""

import asyncio
import json
import sys

import aiocoap
import aiocoap.edhoc
import cbor2


async def main(key_file, station, *requests):
    key = json.load(open(key_file))
    claims = lambda name: {14: cbor2.loads(bytes.fromhex(key[name]))}
    context = await aiocoap.Context.create_client_context()
    for index in range(0, len(requests), 3):
        method, path, payload = requests[index : index + 3]
        context.client_credentials[f"coap://{station}/*"] = aiocoap.edhoc.EdhocCredentials(
            suite=2,
            method=3,
            own_cred_style="by-key-id",
            own_cred=claims("credential"),
            peer_cred=claims("station_credential"),
            private_key={1: 2, -1: 1, -4: bytes.fromhex(key["private_key"])},
            # A GET sends the third message on its own.
            use_combined_edhoc=method != "GET",
        )
        request = aiocoap.Message(code=aiocoap.Code[method], uri=f"coap://{station}{path}", payload=payload.encode())
        response = await context.request(request).response
        print(json.dumps([response.code.dotted, response.payload.decode()]))


asyncio.run(main(*sys.argv[1:]))
