import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { freePort } from "../free-port.ts";
import { BaresipControl } from "../phones/baresip-control.ts";
import { toneWav } from "../phones/wav.ts";
import { pathOf } from "../programs.ts";
import { RunningProgram } from "../running-program.ts";
import { DOMAIN, passwordOf } from "../server-process.ts";

export interface VideoPhoneOptions {
  readonly user: string;
  readonly port: number;
  readonly tone: number;
  /** The only one that it has. */
  readonly video?: "VP8" | "H264";
  /** More parameters for its account. */
  readonly account?: readonly string[];
}

/** A baresip with a blank camera, which can save the next picture that it decodes. It ends with the test. */
export async function videoPhone({ user, port, tone, video, account = [] }: VideoPhoneOptions) {
  const folder = await mkdtemp(join(tmpdir(), "moim-video-phone-"));
  const controlPort = await freePort();
  const modules = ["g711", "aufile", "aubridge", "srtp", "dtls_srtp", "ice", "fakevideo", "snapshot"];
  const config = [
    "sip_listen 127.0.0.1:0",
    "net_interface 127.0.0.1",
    "dns_server 127.0.0.1:53",
    "module_path /usr/lib/baresip/modules",
    `audio_source aufile,${join(folder, "tone.wav")}`,
    "audio_player aubridge,out",
    "audio_alert aubridge,alert",
    `audio_path ${folder}`,
    "rtcp_mux yes",
    "video_source fakevideo,nil",
    "video_display fakevideo,nil",
    "video_size 160x120",
    "video_fps 10",
    "statmode_default off",
    `ctrl_tcp_listen 127.0.0.1:${controlPort}`,
    ...[...modules, ...(video ? [video === "VP8" ? "vp8" : "avcodec"] : [])].map((name) => `module ${name}.so`),
    ...["uuid", "account"].map((name) => `module_tmp ${name}.so`),
    ...["menu", "ctrl_tcp"].map((name) => `module_app ${name}.so`),
  ];
  const parameters = [
    `auth_pass=${passwordOf(user)}`,
    `outbound="sip:127.0.0.1:${port}"`,
    "answermode=auto",
    ...account,
  ];
  await writeFile(join(folder, "tone.wav"), toneWav(tone, 8000));
  await writeFile(join(folder, "config"), `${config.join("\n")}\n`);
  await writeFile(join(folder, "accounts"), `<sip:${user}@${DOMAIN}>;${parameters.join(";")}\n`);

  // It saves pictures in its working folder.
  const args = ["-C", folder, pathOf("stdbuf"), "-o0", pathOf("baresip"), "-s", "-f", folder];
  const program = new RunningProgram(`baresip ${user}`, pathOf("env"), args, { HOME: folder });
  onTestFinished(async () => {
    await program.stop("SIGKILL");
    await rm(folder, { recursive: true, force: true });
  });
  await program.until("to register", () => /\{0\/\w+\/v4\} 200 /.test(program.output));
  const control = await BaresipControl.connect(controlPort, () => program.wake());

  return {
    async dial(room: string) {
      await control.command("dial", `sip:${room}@${DOMAIN}`);
      await program.until("to be in a call", () => program.output.includes("Call established"));
    },
    /** The file of the next picture that it decodes. */
    async snapshot() {
      const start = program.output.length;
      await control.command("snapshot");
      const saved = () => /wrote (snapshot-recv\S+)/.exec(program.output.slice(start));
      return join(folder, (await program.until("to decode a picture", saved))[1]!);
    },
  };
}
