// Builds only when out of date: npm runs this on each install by path, and a server may be running from dist/.
import { changed, node, sources } from "./project.js";

if (sources().some((file) => changed(file) > changed("dist/.built"))) node("scripts/build.js");
