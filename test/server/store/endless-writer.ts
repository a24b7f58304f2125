// Writes numbered records until it is killed, and prints each number once the store calls it durable.
import { openStore } from "../../../server/store/index.ts";

const store = await openStore(JSON.parse(process.argv[2]!));
const bindings = store.records<number>("bindings");
let next = 0;

async function keepWriting() {
  for (;;) {
    const number = next++;
    await bindings.put("ann", String(number), number);
    console.log(number);
  }
}

await Promise.all(Array.from({ length: 7 }, keepWriting));
