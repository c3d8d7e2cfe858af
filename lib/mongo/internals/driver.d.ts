declare module "mongodb/lib/cmap/commands.js";
declare module "mongodb/lib/cmap/connection.js";
