// Stands in for a running server until it is killed.
import { openDirectory } from "../../../server/accounts/index.ts";
import { openStore } from "../../../server/store/index.ts";

const directory = await openDirectory(await openStore(JSON.parse(process.argv[2]!)));
await directory.followCommands();
console.log("following");
