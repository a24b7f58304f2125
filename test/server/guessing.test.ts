import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, onTestFinished, test } from "vitest";
import { answerChallenge } from "../../sip/index.ts";
import { requestText, responseIn } from "../sip/message/text.ts";
import { passwordOf, ServerProcess } from "../support/server-process.ts";

const REGISTER = { method: "REGISTER", uri: "sip:example.test" };

/** A UDP port on a loopback address. Gives the way to register there as ann. */
async function phoneAt(address: string, server: ServerProcess) {
  const socket = createSocket("udp4").bind(0, address);
  onTestFinished(() => void socket.close());
  await once(socket, "listening");
  async function ask(Authorization?: string) {
    const text = requestText(`REGISTER ${REGISTER.uri} SIP/2.0`, { To: "<sip:ann@example.test>", Authorization });
    socket.send(text, server.sipPort, "127.0.0.1");
    return responseIn(String((await once(socket, "message"))[0]));
  }
  return async (password: string) => {
    const challenge = (await ask()).headers.get("www-authenticate")!;
    return ask(answerChallenge(challenge, REGISTER, { username: "ann", password }));
  };
}

test("a running server makes a guesser wait after ten passwords, and still lets the user in", async () => {
  const server = await ServerProcess.start({ users: ["ann"] });
  onTestFinished(() => server.close());
  const [desk, guesser] = [await phoneAt("127.0.0.1", server), await phoneAt("127.0.0.1", server)];
  const elsewhere = await phoneAt("127.0.0.2", server);
  const password = passwordOf("ann");
  expect((await desk(password)).status).toBe(200);

  const statuses = [];
  for (let guess = 0; guess < 12; guess++) statuses.push((await guesser(`guess-${guess}`)).status);
  const lucky = await guesser(password);

  expect([...statuses, lucky.status]).toEqual([...Array(10).fill(401), 503, 503, 503]);
  expect(Number(lucky.headers.get("retry-after"))).toBeGreaterThan(60);
  expect([(await desk(password)).status, (await elsewhere(password)).status]).toEqual([200, 200]);
  await expect.poll(() => server.output.match(/Authentication failed/g)?.length).toBe(10);
});
