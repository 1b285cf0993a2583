export type Child = Node | string;

/** Strings become text nodes. Nothing on the page is ever parsed as markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Leaves alone what has not changed, and whatever the reader has selected in order to copy it. */
export function fill(parent: Element, ...children: Node[]): void {
  const selection = getSelection();
  if (selection && !selection.isCollapsed && parent.contains(selection.anchorNode)) return;
  const old = parent.childNodes;
  if (old.length !== children.length || children.some((child, index) => !child.isEqualNode(old[index] ?? null)))
    parent.replaceChildren(...children);
}

export function section(title: string, ...children: Child[]): HTMLElement {
  return element('section', { 'aria-label': title }, element('h2', {}, title), ...children);
}

export function retitle(made: HTMLElement, title: string): void {
  made.setAttribute('aria-label', title);
  fill(made.querySelector('h2') as Element, new Text(title));
}

/** It can take the focus, so that the arrow keys scroll it. */
export function scroller(label: string): HTMLElement {
  return element('div', { class: 'scroller', tabindex: '0', role: 'group', 'aria-label': label });
}

export const note = (text: string): HTMLElement => element('p', { class: 'note' }, text);

export const badge = (text: string, kind: string): HTMLElement => element('span', { class: `badge ${kind}` }, text);

/** A heading that starts with "#" is of a column of numbers. */
export function table(headings: readonly string[], rows: readonly Child[][], whenEmpty: string): HTMLElement {
  if (rows.length === 0) return note(whenEmpty);
  const align = (column: number): Record<string, string> =>
    headings[column]?.startsWith('#') ? { class: 'number' } : {};
  const head = headings.map((text, column) => element('th', { scope: 'col', ...align(column) }, text.replace('#', '')));
  const body = rows.map((row) => element('tr', {}, ...row.map((cell, column) => element('td', align(column), cell))));
  return element('table', {}, element('thead', {}, element('tr', {}, ...head)), element('tbody', {}, ...body));
}
