import type { Command } from "commander";
import type { TypeReport, TypeSummary } from "../../mongo/type-report.js";
import { formatDuration, indexedField } from "../admin.js";
import { jsonLine } from "../output.js";
import { call, type RemoteOptions, withRemote } from "../remote.js";
import { formatBytes, printTable } from "../table.js";

const SUMMARY = ["TYPE", "EVENTS", "LAST"];
const DETAILS = ["DATA", "ON DISK", "INDEXES", "CACHE", "LZF SAVED", "RETENTION", "INDEXED FIELDS"];

export function typesCommand(cuboid: Command): void {
  withRemote(cuboid.command("types"), "evaluator")
    .description("list the event types, with counts, sizes, indexes and what LZF saved")
    .option("--json", "print JSON")
    .addHelpText("after", "\nA token that may only read gets the counts alone.\n\nExample:\n  cuboid types")
    .action(async (options: RemoteOptions & { json?: boolean }) => {
      const reports = await call<TypeReport[] | object>(options, "GET", "/1.0/admin/types", undefined, [403]);
      const detailed = Array.isArray(reports);
      const types: (TypeSummary & { ready?: number })[] = detailed
        ? reports
        : await call<TypeSummary[]>(options, "GET", "/1.0/types?detail=1");
      if (options.json) return console.log(jsonLine(types));
      if (types.length === 0) return console.error("There are no events yet.");
      const [header, ...rows] = detailed
        ? [[...SUMMARY, ...DETAILS], ...reports.map(detailsOf)]
        : [SUMMARY, ...types.map(summaryOf)];
      printTable([[...header, "READY"], ...rows.map((row, at) => [...row, percent(types[at].ready)])]);
    });
}

const percent = (share?: number) => (share === undefined ? "-" : `${Math.floor(share * 100)}%`);
const summaryOf = ({ type, count, last }: TypeSummary) => [type, count, last ?? "-"];

function detailsOf(report: TypeReport): unknown[] {
  const { bytes, diskBytes, indexes, cacheBytes, packed, retention } = report;
  return [
    ...summaryOf(report),
    ...[bytes, diskBytes, indexes.reduce((sum, index) => sum + index.bytes, 0), cacheBytes].map(formatBytes),
    packed.count ? `${packed.exact ? "" : "~"}${formatBytes(packed.savedBytes)}` : "-",
    retention ? formatDuration(retention) : "-",
    indexes.flatMap((index) => indexedField(index) ?? []).join(", ") || "-",
  ];
}
