// The events and answers, as far as the page reads them: see docs/dashboard.md.

type Maybe = number | null;

interface Grid { rows: number; cols: number; step: [number, number]; values: Maybe[] }
interface Polar { gain_db: Grid; phase_deg: Grid }
interface Trial { trial: number; time: string; nmse_db: Maybe; estimate: Polar; truth?: Polar; error_db?: Grid }
interface Angles { trial: number; power_db: Grid }
interface Trend { span: number; points: { trial: number; nmse_db: Maybe; self_check_db: Maybe }[] }
interface Schedule { slots: number; span: number; energy: number[] }
interface End { patterns_db: Maybe[][]; phase_deg: Grid; codes?: Grid }
interface Setting { index: number; first_slot: number; slots: number; tx: End; rx: End }
interface Chain { level_dbfs: number; peak_dbfs: number; spectrum_dbfs: Maybe[] }
interface Capture { purpose: string; sample_rate_hz: number; chains: Chain[]; setting?: Setting }

interface Result {
  rig: string; simulated: boolean; method: string; estimator: string; energy: number;
  slots: number; settings: number; trials: number; started: string; complete: boolean;
  error?: string; warnings: string[]; truth?: string; replay_of?: string;
  nmse_db: Maybe; predicted_nmse_db: Maybe; se: Maybe; se_perfect: Maybe; settings_per_second: Maybe;
  self_check?: { passed: boolean; partial?: boolean; cost_db: Maybe; cost_std_error_db: number } | null;
  calibration: { time: string; residual_db: Maybe } | null;
  retries: { captures: number; clipped: number; recoveries: number; trials: number };
  limits?: { name: string; limit: number; value: Maybe; unit: string; passed: boolean }[];
  devices?: { name: string; type?: string; model: string; serial?: string }[];
}

interface Status {
  uptime_s: number;
  state: "idle" | "running" | "stopping" | "done" | "stopped" | "failed";
  transmitter: "on" | "off" | "unknown";
  unmuted?: string[];
  kind?: "run" | "calibrate"; rig?: string; simulated: boolean; run?: string;
  stage?: string; done: number; total: number;
  prompt?: { id: string; text: string };
  error?: string; failed_device?: string; warnings?: string[];
  result?: Result; calibration?: string[];
}

/** The newest event of each type, all of one job. */
interface Live { status?: Status; schedule?: Schedule; trial?: Trial; history?: Trend; capture?: Capture; angles?: Angles }

interface OfferedRig {
  name: string; error?: string; description: string; devices: boolean; static: boolean;
  frequency_hz: number; method: string; energy: number; trials: number;
}
interface Offer { rigs: OfferedRig[]; methods: string[]; hardware: boolean }
interface ListedRun { name: string; result?: Result; error?: string }
interface StoredRun { name: string; result?: Result; error?: string; files: { name: string; bytes: number }[]; history?: Trend; trial?: Trial; angles?: Angles }

interface Axis { label: string; min: number; max: number; whole?: boolean; step?: number }
/** colour is the name of a CSS variable. */
interface Series { name?: string; x: number[]; y: Maybe[]; colour: string; dashed?: boolean; dots?: boolean; barWidth?: number }
interface Heat { grid: Grid; scale: Axis; cyclic?: boolean; describe: (row: number, col: number) => string }
/** A heat map's first row lies at y.min, which may be the larger end. */
interface Drawing { title: string; x: Axis; y: Axis; series?: Series[]; heat?: Heat }
