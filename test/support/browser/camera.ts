const [WIDTH, HEIGHT, FRAME_RATE, FRAMES] = [320, 180, 15, 30];
const BAR_WIDTH = 24;

/** A YUV4MPEG2 film of a bar crossing a field of one colour. It is small, so that a few cores can encode several. */
export function movingPicture(hueInTurns: number): Buffer {
  const chroma = (wave: (angle: number) => number) =>
    Buffer.alloc((WIDTH * HEIGHT) / 4, Math.round(128 + 40 * wave(2 * Math.PI * hueInTurns)));
  const frames = Array.from({ length: FRAMES }, (_, frame) => {
    const left = Math.round(((WIDTH - BAR_WIDTH) * frame) / FRAMES);
    const row = Buffer.alloc(WIDTH, 110).fill(220, left, left + BAR_WIDTH);
    return [Buffer.from("FRAME\n"), Buffer.alloc(WIDTH * HEIGHT, row), chroma(Math.cos), chroma(Math.sin)];
  });
  const header = `YUV4MPEG2 W${WIDTH} H${HEIGHT} F${FRAME_RATE}:1 Ip A1:1 C420jpeg\n`;
  return Buffer.concat([Buffer.from(header), ...frames.flat()]);
}
