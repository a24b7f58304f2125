// Users and standing rooms: the Directory that the server reads from memory,
// and the Administration through which commands change them.
export { Administration, UnconfirmedChange, type NewRoom, type NewUser, type Objection } from "./administration.ts";
export {
  openDirectory,
  type Account,
  type Directory,
  type HashAlgorithm,
  type RemovalListener,
  type StandingRoom,
} from "./directory.ts";
export { randomPassword } from "./passwords.ts";
export { BuddyLists } from "./buddy-lists.ts";
export { searchAccounts } from "./search.ts";
export { SignIns, userBehind, type SignIn, type SignInRecord } from "./sign-ins.ts";
