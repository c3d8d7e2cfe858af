/** A URL for each host of one that lists several, such as `webhdfs://user@one:9870,two:9870/events`. */
export function urlForEachHost(url: string): string[] {
  const [, before, hosts, after] = /^([^/]*\/\/(?:[^/?#]*@)?)([^/?#]*)(.*)$/s.exec(url) ?? [];
  return hosts === undefined ? [url] : hosts.split(",").map((host) => before + host + after);
}
