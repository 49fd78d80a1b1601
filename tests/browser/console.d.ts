// The names that the console's JSDoc comments use. `check-types` generates ramal.d.ts beside this file.

/** The API's schemas: `Api["Plan"]`. */
type Api = import("./ramal.d.ts").components["schemas"];

/** What a call to the API throws. */
type Refusal = Error & { code?: string; jobId?: string };

/** A module that has no types. */
declare module "*.js";
