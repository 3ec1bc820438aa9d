// What the server sends. Times are in the plant's steps.

type Asked = { action: string } & Record<string, unknown>;
type Tone = "plain" | "good" | "warning" | "bad";

interface Section {
  title: string;
  lines: string[];
  buttons: { label: string; request: Asked }[];
  tone: Tone;
}

interface Shown {
  title: string;
  now: number;
  frozenUntil: number;
  figures: Record<string, string>;
  alerts: string[];
  done: string[];
  undone: string[];
  instructions: Section[];
}

interface Draft {
  label: string;
  costs: { name: string; text: string; tone: Tone }[];
  choices: { name: string; prefer: string; lines: string[]; shown: boolean }[];
  sections: Section[];
  mayImprove: boolean;
}

interface State {
  version: number;
  revision: number;
  picture: number | null;
  file: string;
  unsaved: boolean;
  plan: Shown | null;
  draft: Draft | null;
  notice: Section | null;
  restorable: Section | null;
  answer: { title: string; sections: Section[] } | null;
  busy: { doing: string; seconds: number; limit: number; best: string } | null;
}

interface Look {
  name: string;
  colour: string;
  stroke: string;
  width: number;
  dashed: boolean;
  texture: "hatch" | "dots" | "stripes" | "cross" | null;
  thread: string;
  ink: string;
  shape: string;
}

interface Bar {
  lane: number;
  start: number;
  end: number;
  look: number;
  band: [number, number];
  labels: string[];
  order: string | null;
  run: string | null;
  title: string | null;
}

interface Run {
  key: string;
  label: string;
  order: string | null;
  start: number;
  end: number;
  /** Null for a backup, which cannot be moved. Empty if it must stay on its unit. */
  units: string[] | null;
  pinned: boolean;
}

interface ClockData {
  step: number;
  /** A step and its wall time, from which the clock runs evenly until the next. */
  anchors: [number, number][];
}

interface ChartData {
  number: number;
  span: [number, number];
  window: [number, number] | null;
  clock: ClockData | null;
  looks: Look[];
  legend: Look[];
  lanes: { name: string; unit: string | null; pool: string | null; note: string }[];
  bars: Bar[];
  markers: { time: number; look: number; order: string }[];
  /** A column is its start, end, height and look. */
  profiles: { name: string; columns: [number, number, number, number][] }[];
  products: string[];
  orders: { name: string; product: string; late: number }[];
  runs: Run[];
  holds: [unit: string, time: number][];
  outlines: [unit: string, start: number, end: number, order: string][];
}

interface Batch {
  order: string;
  task: string;
  backup: number;
  late: boolean;
  tasks: { key: string; task: string; unit: string | null }[];
  links: [string, string][];
}

interface Details {
  title: string;
  facts: [string, string][];
  batch: Batch | null;
  sections: Section[];
}

/** A bar on its way to another place. */
interface Drag {
  bar: Bar;
  run: Run;
  lane: number;
  by: number;
}
