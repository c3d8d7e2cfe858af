/** The candidate with the fewest edits from a misspelt word. */
export function nearest(word: string, candidates: Iterable<string>): { name: string; edits: number } {
  const typed = word.slice(0, 64).toLowerCase();
  return [...candidates]
    .map((name) => ({ name, edits: editsBetween(typed, name.toLowerCase()) }))
    .reduce((best, next) => (next.edits < best.edits ? next : best));
}

function editsBetween(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const edits = [row];
    for (let column = 1; column <= b.length; column++) {
      const swap = above[column - 1] + (a[row - 1] === b[column - 1] ? 0 : 1);
      edits.push(Math.min(swap, above[column] + 1, edits[column - 1] + 1));
    }
    above = edits;
  }
  return above[b.length];
}
