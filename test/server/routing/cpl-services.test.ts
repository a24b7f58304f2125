import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { createServer as createTcpServer, type AddressInfo, type Server, type Socket } from "node:net";
import { text } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { cplServices, type CplSettings } from "../../../server/routing/cpl-services.ts";

const CALL = {
  owner: "ann",
  from: '"Bo" <sip:bo@example.com>',
  to: "sip:ann@example.com",
  at: Date.UTC(2026, 5, 15, 12),
};

function services(settings: CplSettings) {
  const logged: string[] = [];
  const made = cplServices(settings, (_level, message) => logged.push(message));
  onTestFinished(() => made.close());
  return { ...made, logged };
}

async function listen(server: Server): Promise<string> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function postOffice(password = "p%40ss") {
  const inbox: { recipients: string[]; head: string[]; body: string }[] = [];
  const smtp = new SMTPServer({
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    onAuth: (auth, _session, done) => (auth.password === "p@ss" ? done(null, { user: "moim" }) : done(new Error("No"))),
    onData: (stream, session, done) => {
      void text(stream).then((raw) => {
        const end = raw.indexOf("\r\n\r\n");
        inbox.push({
          recipients: session.envelope.rcptTo.map(({ address }) => address),
          head: raw.slice(0, end).split("\r\n"),
          body: raw.slice(end + 4).replaceAll("=\r\n", ""),
        });
        done();
      });
    },
  });
  smtp.on("error", () => undefined);
  const smtpUrl = `smtp://moim:${password}@${await listen(smtp.server)}`;
  const first = () => vi.waitUntil(() => inbox[0], 10_000);
  return { inbox, first, ...services({ smtpUrl, mailFrom: "moim@example.com" }) };
}

async function directory(answer: RequestListener, prefix = "/locate/") {
  const asked: string[] = [];
  const server = createServer((request, response) => {
    asked.push(request.url ?? "");
    answer(request, response);
  });
  const origin = `http://${await listen(server)}`;
  return { asked, origin, ...services({ cplLookupUrls: [origin + prefix] }) };
}

describe("mail", () => {
  test("a mail tells who called, when and about what, and a reply goes to the caller", async () => {
    const { mail, first } = await postOffice();
    mail("mailto:ann@example.com", { ...CALL, subject: "Lunch", priority: "urgent" });

    const { recipients, head, body } = await first();
    expect(recipients).toEqual(["ann@example.com"]);
    expect(head).toEqual(
      expect.arrayContaining(["From: moim@example.com", "Subject: [CPL] Lunch", "Reply-To: bo@example.com"]),
    );
    expect(body).toMatch(
      /Caller: "Bo" <sip:bo@example.com>\r\n.*\r\nTime: .*Jun 1\d 2026.*\r\nSubject: Lunch\r\nPriority: urgent/,
    );
  });

  test("the URL chooses the subject, body, copies and Reply-To, but not the sender", async () => {
    const { mail, first } = await postOffice();
    mail(
      "mailto:ann+calls@example.com?Subject=A%20call&body=1+1&cc=cy@example.com&reply-to=di@example.com&from=ed@example.com",
      CALL,
    );

    const { recipients, head, body } = await first();
    expect(recipients).toEqual(["ann+calls@example.com", "cy@example.com"]);
    expect(head).toEqual(
      expect.arrayContaining(["From: moim@example.com", "Subject: A call", "Reply-To: di@example.com"]),
    );
    expect(body.trim()).toBe("1+1");
  });

  test("line breaks in a caller's text add no header, recipient or line", async () => {
    const { mail, first } = await postOffice();
    mail("mailto:ann@example.com", { ...CALL, from: "sip:a%0D%0Ab@example.com", subject: "Hi\r\nBcc: ed@example.com" });

    const { recipients, head, body } = await first();
    expect(recipients).toEqual(["ann@example.com"]);
    expect(head.filter((line) => /^(?:Bcc|Reply-To)/.test(line))).toEqual([]);
    expect(head).toContain("Content-Type: text/plain; charset=utf-8");
    expect(body).toContain("Subject: Hi Bcc: ed@example.com");
  });

  test("an owner sends thirty mails an hour, whatever others send", async () => {
    const { mail, inbox, logged, close } = await postOffice();
    for (let i = 0; i < 40; i++) mail("mailto:ann@example.com", CALL);
    mail("mailto:bo@example.com", { ...CALL, owner: "bo" });
    mail("mailto:later@example.com", { ...CALL, at: CALL.at + 3_600_000 });
    await vi.waitUntil(() => inbox.length >= 32, 20_000);
    await close();

    const recipients = inbox.flatMap((each) => each.recipients).sort();
    expect(recipients).toEqual([...Array<string>(30).fill("ann@example.com"), "bo@example.com", "later@example.com"]);
    expect(logged).toEqual([expect.stringContaining("30 mails")]);
  });

  test("a refusal by the SMTP server is logged", async () => {
    const { mail, logged } = await postOffice("wrong");
    mail("mailto:ann@example.com", CALL);
    await expect.poll(() => logged, { timeout: 10_000 }).toEqual(["A script's mail was not sent"]);
  });

  test("closing hangs up on an SMTP server that never speaks", async () => {
    const server = createTcpServer();
    const { mail, close } = services({ smtpUrl: `smtp://${await listen(server)}` });
    mail("mailto:ann@example.com", CALL);
    const [socket] = (await once(server, "connection")) as [Socket];

    await Promise.all([close(), once(socket.resume(), "close")]);
    expect(socket.destroyed).toBe(true);
  });

  test("an smtps URL begins with a TLS handshake, and a server that hangs up is logged", async () => {
    const firstBytes: (number | undefined)[] = [];
    const server = createTcpServer((socket) =>
      socket.once("data", (data: Buffer) => {
        firstBytes.push(data[0]);
        socket.destroy();
      }),
    );
    const { mail, logged } = services({ smtpUrl: `smtps://${await listen(server)}` });
    mail("mailto:ann@example.com", CALL);

    await expect.poll(() => logged, { timeout: 10_000 }).toEqual(["A script's mail was not sent"]);
    expect(firstBytes[0]).toBe(0x16);
  });

  test("without an SMTP server the log says so once", () => {
    const { mail, logged } = services({});
    mail("mailto:ann@example.com", CALL);
    mail("mailto:ann@example.com", CALL);
    expect(logged).toEqual([expect.stringContaining("smtp-url")]);
  });
});

describe("lookup", () => {
  test("a URL is fetched as written, and its list read without the comments", async () => {
    const { lookup, origin, asked } = await directory((_, response) =>
      response.end("# ann\r\nsip:a@example.com\r\ntel:+1555\n"),
    );
    expect(await lookup(`${origin}/locate/who?user=ann`, 5)).toEqual([
      { url: "sip:a@example.com", priority: 1 },
      { url: "tel:+1555", priority: 1 },
    ]);
    expect(asked).toEqual(["/locate/who?user=ann"]);
  });

  test("an empty answer finds nobody, and is no failure", async () => {
    const { lookup, origin } = await directory((_, response) => response.writeHead(204).end());
    expect(await lookup(`${origin}/locate/`, 5)).toEqual([]);
  });

  test("nothing is fetched unless it is under a configured prefix", async () => {
    const { lookup, origin, asked } = await directory((_, response) => response.end(), "/locate");
    const other = await directory((_, response) => response.end());
    const paths = [
      "/admin",
      "/locate-all",
      "/locate/../admin",
      "/locate/%2e%2e/admin",
      "/locate/..%2Fadmin",
      "/locate/..;/admin",
    ];
    for (const url of [...paths.map((path) => origin + path), `${other.origin}/locate/`, "locate"]) {
      expect(await lookup(url, 5), url).toBe("failure");
    }
    expect(await services({}).lookup(`${origin}/locate`, 5)).toBe("failure");
    expect([...asked, ...other.asked]).toEqual([]);
    expect(await lookup(`${origin}/locate?user=ann`, 5)).toEqual([]);
  });

  test.each<[string, RequestListener]>([
    ["a redirect", (_, response) => response.writeHead(302, { location: "/locate/else" }).end()],
    ["an error", (_, response) => response.writeHead(500).end("sip:a@example.com")],
    ["a web page", (_, response) => response.end("<html>Sign in</html>")],
    ["an oversized list", (_, response) => response.end("sip:a@example.com\r\n".repeat(4000))],
    ["a list that never ends", (_, response) => response.write("sip:a@example.com\r\n")],
  ])("%s is a failure", async (_, answer) => {
    const { lookup, origin, asked } = await directory(answer);
    expect(await lookup(`${origin}/locate/ann`, 2)).toBe("failure");
    expect(asked).toEqual(["/locate/ann"]);
  });

  test("closing ends a lookup under way", async () => {
    const { lookup, origin, asked, close } = await directory(() => undefined);
    const found = lookup(`${origin}/locate/ann`, 30);
    await vi.waitUntil(() => asked.length > 0, 10_000);
    await close();
    expect(await found).toBe("failure");
  });
});
