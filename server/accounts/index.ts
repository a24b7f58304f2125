// Users and standing rooms: the Directory that the server reads from memory,
// and the Administration through which commands change them.
// Every command loads this, so what needs the SIP stack (sign-ins, buddy lists, devices) is imported by its file.
export {
  Administration,
  RefusedChange,
  UnconfirmedChange,
  type NewRoom,
  type NewUser,
  type Objection,
} from "./administration.ts";
export {
  openDirectory,
  type Account,
  type Directory,
  type HashAlgorithm,
  type RemovalListener,
  type StandingRoom,
} from "./directory.ts";
export { stampOf } from "./names.ts";
export { randomPassword } from "./passwords.ts";
export { pageOf, type Page } from "./page.ts";
export { matching, searchAccounts } from "./search.ts";
