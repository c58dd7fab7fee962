// Tabs, of which each shows the panel that its `aria-controls` names.

import { byId } from "./dom";

export function connectTabs(ids: string[], onChange?: () => void): void {
  const tabs = ids.map((id) => byId(id, HTMLButtonElement));
  for (const [number, tab] of tabs.entries()) {
    tab.onclick = () => {
      for (const other of tabs) {
        other.ariaSelected = String(other === tab);
        other.tabIndex = other === tab ? 0 : -1;
        byId(other.getAttribute("aria-controls") ?? "", HTMLElement).hidden = other !== tab;
      }
      onChange?.();
    };
    tab.onkeydown = ({ key }) => {
      if (key !== "ArrowLeft" && key !== "ArrowRight") return;
      const next = tabs.at((number + (key === "ArrowLeft" ? -1 : 1)) % tabs.length);
      next?.focus();
      next?.click();
    };
  }
}
