import type { VNode } from "preact";
import { useEffect, useErrorBoundary } from "preact/hooks";
import { AlertsPage } from "./alerts/list-page.js";
import { NewRulePage, RulePage } from "./alerts/rule-page.js";
import { session } from "./api/token.js";
import { BoardPage } from "./boards/board-page.js";
import { BoardsPage } from "./boards/list-page.js";
import { EventsPage } from "./events/page.js";
import { ExplorePage } from "./explore/page.js";
import { OverviewPage } from "./pages/overview.js";
import { StatusPage } from "./pages/status.js";
import { TokenForm } from "./pages/token-form.js";
import { WithTypes } from "./pages/with-types.js";
import { Empty, Problem } from "./parts/states.js";
import { href, place } from "./place.js";
import { useShared } from "./shared-value.js";
import { TracePage } from "./trace/page.js";
import { carriedTo, remember } from "./trail.js";

function alertsPage(id?: string): VNode {
  const { q } = place.value.given;
  if (id) return <RulePage id={id} />;
  return q ? <NewRulePage expression={q} /> : <AlertsPage />;
}

const SECTIONS: { path: string; name: string; unlisted?: boolean; page(id?: string): VNode }[] = [
  { path: "/", name: "Overview", page: () => <WithTypes page={OverviewPage} /> },
  { path: "/explore", name: "Explore", page: () => <WithTypes page={ExplorePage} /> },
  { path: "/events", name: "Events", page: () => <WithTypes page={EventsPage} /> },
  { path: "/boards", name: "Boards", page: (id) => (id ? <BoardPage id={id} /> : <BoardsPage />) },
  { path: "/alerts", name: "Alerts", page: alertsPage },
  { path: "/trace", name: "Trace", unlisted: true, page: () => <WithTypes page={TracePage} /> },
  { path: "/status", name: "Status", page: () => <StatusPage /> },
];

export function App(): VNode {
  const current = useShared(place);
  const { token, asking } = useShared(session);
  const [crash, recover] = useErrorBoundary();
  const [, first, id] = current.path.split("/");
  const section = SECTIONS.find(({ path }) => path === `/${first}`);
  remember(current);

  useEffect(() => {
    document.title = ["Cuboid", section?.name, current.given.q].filter(Boolean).join(" · ");
    if (crash) recover();
  }, [current]);

  useEffect(() => void scrollTo(0, 0), [current.path]);

  const content = (): VNode => {
    if (asking) return <TokenForm />;
    if (crash) return <Problem message={`This view can't be shown: ${crash.message}`} onRetry={recover} />;
    return (
      section?.page(id) ?? (
        <Empty title="There is no such page">
          <a href={href("/")}>Go to the overview</a>
        </Empty>
      )
    );
  };
  return (
    <>
      <header class="bar">
        <a class="brand" href={href("/")}>
          <img src="cuboid/icon.svg" alt="" width="24" height="24" />
          Cuboid
        </a>
        <nav>
          {SECTIONS.filter(({ unlisted }) => !unlisted).map(({ path, name }) => (
            <a key={path} href={href(path, carriedTo(path))} aria-current={path === section?.path ? "page" : undefined}>
              {name}
            </a>
          ))}
        </nav>
        {token && !asking && (
          <button type="button" class="quiet" onClick={() => session.set({ token, asking: "chosen" })}>
            Change token
          </button>
        )}
      </header>
      <main key={current.path}>{content()}</main>
    </>
  );
}
