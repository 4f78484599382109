"""The least that a Python program can spend on the plant's messages: aiomqtt receives them, and json parses them."""

import json
import sys

import aiomqtt
import uvloop


async def main(broker_port: int) -> None:
    async with aiomqtt.Client("127.0.0.1", broker_port) as client:
        await client.subscribe("plant/#")
        async for message in client.messages:
            json.loads(message.payload)


if __name__ == "__main__":
    uvloop.run(main(int(sys.argv[1])))
