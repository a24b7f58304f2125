import { expect, test } from "vitest";
import { readUserSheet } from "../../../server/commands/user-sheet.ts";

const usersIn = (text: string) =>
  readUserSheet(text).users.map(({ name, password, displayName }) => [name, password, displayName]);

test.each([
  ["commas", 'username,password,name\nann,007,"Lee, Ann"\nbo,x1,\n'],
  ["semicolons after a sep= line", "sep=;\nusername;password;name\nann;007;Lee, Ann\nbo;x1"],
  ["a separator that only its sep= line tells", "sep=:\nusername:password:name\nann:007:Lee, Ann\nbo:x1"],
  ["tabs and an empty first cell", "name\tusername\tpassword\nLee, Ann\tann\t007\n\tbo\tx1\n"],
  ["a title and empty rows", 'Staff of "HQ, 2nd floor\n,,\nusername,password,name\n\nann,007,"Lee, Ann"\n,,\nbo,x1,\n'],
  ["headings in any case and order", " Password ;Display Name;USER NAME\n007;Lee, Ann;ann\nx1;;bo"],
  ["padding and empty margins", ', username , password , name ,\n, ann , 007 , "Lee, Ann" ,\n, bo , x1 , ,'],
  ["a header repeated on each page", "username;password;name\nann;007;Lee, Ann\nUsername;Password;Name\nbo;x1;"],
  ["zeros protected by a formula", 'username;password;name\nann;"=""007""";Lee, Ann\nbo;="x1";\n\u001a'],
  ["a line break in a name", 'username,password,name\nann,007,"Lee,\nAnn"\nbo,x1,'],
])("a sheet with %s gives the same users", (_, text) => {
  expect(readUserSheet(text).problems).toEqual([]);
  expect(usersIn(text)).toEqual([
    ["ann", "007", "Lee, Ann"],
    ["bo", "x1", ""],
  ]);
});

test("an empty cell between tabs does not shift its neighbours", () => {
  expect(usersIn("username\tpassword\tname\nann\t\tAnn Lee")).toEqual([["ann", "", "Ann Lee"]]);
  expect(usersIn('username\tpassword\tname\n"ann"\t\t"Ann Lee"')).toEqual([["ann", "", "Ann Lee"]]);
});

test("a password keeps quoted spaces, quotation marks and the signs that start a formula or a comment", () => {
  expect(usersIn('username,password\nann," a b "\nbo,x"y\ncy,=1+1\ndi,#1').map(([, password]) => password)).toEqual([
    " a b ",
    'x"y',
    "=1+1",
    "#1",
  ]);
});

test("line numbers count titles, empty rows and breaks inside cells", () => {
  const { users } = readUserSheet('Staff\n\nusername,password,name\nann,a,"Ann\nLee"\n\nbo,b');
  expect(users.map(({ line }) => line)).toEqual([4, 7]);
});

test("other columns are reported as ignored", () => {
  expect(readUserSheet("Team,username,password\nSales,ann,a").ignoredColumns).toEqual(["Team"]);
});

test.each([
  ["", 1, "no header row"],
  ["ann,007\nbo,x1", 1, "no header row"],
  ["Staff\nusername,password\n,\n", 2, "no users follow"],
  ["username,password,Password\nann,a,b", 1, "more than one password column"],
  ["username,password,name\nann,a,Ann\nbo,b,Lee, Bo", 3, "more cells than columns"],
  ['username,password,name\nann,a,Ann\nbo,b,"Bo\ncy,c,Cy', 3, "quotation mark"],
  ['username,password,name\nann,a,"Ann\nbo,b,"Bo"\ncy,c,Cy', 2, "quotation mark"],
  ["username;password\nann;1,23457E+11", 2, "rounded a long number"],
])("%j has a problem on line %i: %s", (text, line, cause) => {
  expect(readUserSheet(text).problems).toEqual([{ line, cause: expect.stringContaining(cause) }]);
});

test("a header that lacks one column is named with it", () => {
  expect(readUserSheet("Staff\nName;Username;PIN\nAnn;ann;1").problems).toEqual([
    { line: 2, cause: "the header row has no password column" },
  ]);
});
