(** What the verified checker proves of a closed loop. Time t counts the input samples.

        y(t) = C x(t) + n(t)        (c(t+1), u(t)) = K (c(t), y(t))        x(t+1) = the plant's move under u(t), d(t) *)

From Svo Require Export Spec.

(** The first n coordinates of v, and then w. *)
Definition stack (n : nat) (v w : vector) : vector := fun i => if (i <? n)%nat then v i else w (i - n)%nat.

Fixpoint total (n : nat) (f : nat -> R) : R := match n with O => 0 | S n => total n f + f n end.
Definition energy (n : nat) (v : vector) : R := total n (fun i => v i * v i).

(** Σ |row_i v_i| *)
Fixpoint terms (row : list number) (v : vector) : R :=
  match row with [] => 0 | a :: row => Rabs a * Rabs (v 0%nat) + terms row (tail v) end.

Definition in_the_end (holds_at : nat -> Prop) : Prop := exists since, forall t, (since <= t)%nat -> holds_at t.

(** In the limit, each coordinate of a signal is within its bound. *)
Definition ends_within (bounds : list number) (v : nat -> vector) : Prop :=
  forall j bound margin, nth_error bounds j = Some bound -> 0 < margin ->
    in_the_end (fun t => Rabs (v t j) <= bound + margin).

Definition stays_bounded (n : nat) (v : nat -> vector) : Prop :=
  forall j, (j < n)%nat -> exists bound, forall t, Rabs (v t j) <= bound.

(** * The plant, the controllers and the monitor *)

(** [sensor] is C. An observer's sample comes every [loop_rate] input samples. A discrete plant has no [sample_time]. *)
Record loop_plant := {
  the_plant : plant; sample_time : option number; plant_order : nat; actuators : nat; loop_rate : nat;
  sensor : matrix; disturbance_bounds : list number; noise_bounds : list number }.

(** [move p x u d x'] says that one input sample can take the plant from x to x'. *)
Definition move_relation := vector -> vector -> vector -> vector -> vector -> Prop.

(** With u and d held, a solution of dx/dt = A x + B u + L d leads from x to x' in the time T. *)
Definition lasts (P : loop_plant) (T : R) : move_relation := fun p x u d x' =>
  motion {| state_count := plant_order P; input_count := 0; input_rate := 1; push_bounds := []; is_free := false |}
         (steady (fun y _ _ => dynamics_at (the_plant P) p y u d)) T x zeros x'.

(** The plant's move over one input sample, and over any part of one. *)
Definition input_move (P : loop_plant) : move_relation := fun p x u d x' =>
  match sample_time P with
  | Some T => lasts P (T / INR (loop_rate P)) p x u d x'
  | None => forall i, x' i = dynamics_at (the_plant P) p x u d i
  end.
Definition part_move (P : loop_plant) : move_relation := fun p x u d x' =>
  exists T tau, sample_time P = Some T /\ 0 < tau <= T / INR (loop_rate P) /\ lasts P tau p x u d x'.

(** The rows of K for c(t+1) and for u(t), and the weights that turn (C x, u) into z. *)
Record controller := { to_state : matrix; to_input : matrix; signal_weights : list number }.
Definition order (K : controller) : nat := length (to_state K).

(** The monitor's constants for one controller. Its excess e follows e⁺ = decay·e + by_rounding + by_probe·|probe|, and
    it allows |y| <= output_scale·(1 + e) and |u| <= input_scale·(1 + e) + (1 + η)·|probe|. The first e comes from the
    [storages]. *)
Record envelope := {
  decay : number; by_rounding : number; by_probe : number;
  output_scale : list number; input_scale : list number; storages : list matrix }.

(** A region with its controller. The envelope may be proved only for constant parameters. *)
Record guard := {
  guarded : region; its_controller : controller; its_envelope : option envelope; needs_constant : bool }.

(** The parameters are in a box at all times, and perhaps constant. *)
Definition stays_in (b : box) (is_constant : bool) (p : nat -> vector) : Prop :=
  (forall t, within b (p t)) /\ (is_constant = true -> forall t i, p (S t) i = p t i).

Section Loop.
  (** The theorem takes [input_move P] and [part_move P] for these two. *)
  Variables (P : loop_plant) (move partway : move_relation).
  Let n := plant_order P.
  Let disturbances := length (disturbance_bounds P).
  Let sensors := length (noise_bounds P).

  (** * One controller's own loop, in exact arithmetic and with no probe. ξ is (d, n), each divided by its bound. *)

  Definition disturbance_of (xi : vector) : vector := fun i => vector_of (disturbance_bounds P) i * xi i.
  Definition measurement_of (x xi : vector) : vector :=
    fun j => times (sensor P) x j + vector_of (noise_bounds P) j * xi (disturbances + j)%nat.

  Definition own_loop (K : controller) (p x c u xi : nat -> vector) : Prop := forall t,
    let reading := stack (order K) (c t) (measurement_of (x t) (xi t)) in
    c (S t) = times (to_state K) reading /\ u t = times (to_input K) reading /\
    move (p t) (x t) (u t) (disturbance_of (xi t)) (x (S t)).

  (** (C x, u), and |z|². *)
  Definition signals (x u : vector) : vector := stack sensors (times (sensor P) x) u.
  Definition cost (K : controller) (x u : vector) : R :=
    energy (sensors + actuators P) (fun j => vector_of (signal_weights K) j * signals x u j).

  (** With no disturbance and no noise, the state decays exponentially. *)
  Definition is_stable (K : controller) (p : nat -> vector) : Prop :=
    forall x c u, own_loop K p x c u (fun _ => zeros) ->
      exists a rho, 0 <= rho < 1 /\ forall t, energy (n + order K) (stack n (x t) (c t)) <= a * rho ^ t.

  (** The L2 gain from ξ to z is below [gain], apart from a transient, of which there is none from rest. *)
  Definition has_gain (K : controller) (p : nat -> vector) (gain : R) : Prop :=
    exists squared, 0 <= squared < gain * gain /\ forall x c u xi, own_loop K p x c u xi ->
      exists transient, (x 0%nat = zeros -> c 0%nat = zeros -> transient = 0) /\ forall T,
        total T (fun t => cost K (x t) (u t))
        <= transient + squared * total T (fun t => energy (disturbances + sensors) (xi t)).

  (** If the disturbance and the noise keep to their bounds, then (C x, u) ends within the peaks. *)
  Definition has_peaks (K : controller) (p : nat -> vector) (peaks : list number) : Prop :=
    forall x c u xi, own_loop K p x c u xi -> (forall t i, Rabs (xi t i) <= 1) ->
      ends_within peaks (fun t => signals (x t) (u t)).

  (** So it does between the input samples, whichever instant of each is taken. *)
  Definition has_peaks_between (K : controller) (p : nat -> vector) (peaks : list number) : Prop :=
    forall x c u xi between, own_loop K p x c u xi -> (forall t i, Rabs (xi t i) <= 1) ->
      (forall t, partway (p t) (x t) (u t) (disturbance_of (xi t)) (between t)) ->
      ends_within peaks (fun t => signals (between t) (u t)).

  (** What a proof shows of that loop, for constant parameters or for any that are held over each input sample. *)
  Record performance := {
    for_constant : bool; gain_bound : number; peak_bounds : list number; peaks_between : option (list number) }.

  Definition performs (r : region) (K : controller) (B : performance) : Prop :=
    forall p, stays_in (range r) (for_constant B) p ->
      is_stable K p /\ has_gain K p (gain_bound B) /\ has_peaks K p (peak_bounds B) /\
      forall peaks, peaks_between B = Some peaks -> has_peaks_between K p peaks.

  (** * One input sample of a real loop *)

  Definition measures (x y : vector) : Prop := bounded (noise_bounds P) (fun j => y j - times (sensor P) x j).
  Definition goes_to (p x u x' : vector) : Prop := exists d, bounded (disturbance_bounds P) d /\ move p x u d x'.

  (** v is M w + added, as doubles give it: within a share of its terms' magnitudes, or an underflow. *)
  Definition rounding_share (K : controller) : R := INR (order K + sensors + 4) * powerRZ 2 (-52).
  Definition computes (K : controller) (M : matrix) (w added v : vector) : Prop :=
    forall i row, nth_error M i = Some row ->
      Rabs (v i - dot row w - added i) <= rounding_share K * (terms row w + Rabs (added i)) + powerRZ 2 (-900).

  Definition controls (K : controller) (c y probe c' u : vector) : Prop :=
    computes K (to_state K) (stack (order K) c y) zeros c' /\ computes K (to_input K) (stack (order K) c y) probe u.

  Definition next_excess (E : envelope) (e probe : R) : R := decay E * e + by_rounding E + by_probe E * probe.

  Definition in_envelope (K : controller) (E : envelope) (e probe : R) (y u : vector) : Prop :=
    (forall j a, nth_error (output_scale E) j = Some a -> Rabs (y j) <= a * (1 + e)) /\
    (forall j a, nth_error (input_scale E) j = Some a -> Rabs (u j) <= a * (1 + e) + (1 + rounding_share K) * probe).

  (** * The supervised loop. Regions go by their numbers, and the plant is in the one numbered [actual]. *)

  Record loop_run := {
    actual : nat; p_at : nat -> vector; x_at : nat -> vector; c_at : nat -> vector; y_at : nat -> vector;
    u_at : nat -> vector; probe_at : nat -> vector; probe_size : nat -> R;
    is_left : nat -> nat -> Prop;  (* at time t, region j has not been discarded *)
    selected : nat -> nat; excess : nat -> R;
    closes : nat                   (* 0, unless a separating input is applied first *) }.

  Section Supervised.
    Variables (guards : list guard) (probe : R) (H : loop_run).

    (** At time t the controller K is in the loop, and the monitor has the envelope E. *)
    Definition acts (t : nat) (K : controller) (E : envelope) : Prop :=
      (closes H <= t)%nat /\ is_left H t (selected H t) /\
      exists g, nth_error guards (selected H t) = Some g /\ its_controller g = K /\ its_envelope g = Some E.

    Definition takes_over (t : nat) : Prop := t = closes H \/ selected H (pred t) <> selected H t.
    Definition passes_monitor (t : nat) : Prop :=
      forall K E, acts t K E -> in_envelope K E (excess H t) (probe_size H t) (y_at H t) (u_at H t).

    (** The observers and a separation's tests may discard any region but the plant's, at any time. That they never
        discard the plant's, and that its observer bounds x, is what Spec.v says of them. *)
    Record supervised : Prop := {
      in_some_region : exists g, nth_error guards (actual H) = Some g /\
        stays_in (range (guarded g)) (needs_constant g) (p_at H);
      plant_moves : forall t, goes_to (p_at H t) (x_at H t) (u_at H t) (x_at H (S t));
      noise_is_bounded : forall t, measures (x_at H t) (y_at H t);
      discards_last : forall t j, is_left H (S t) j -> is_left H t j;
      first_is_selected : forall t j, is_left H t j -> is_left H t (selected H t) /\ (selected H t <= j)%nat;
      probe_is_small : forall t, probe_size H t <= probe /\ forall i, Rabs (probe_at H t i) <= probe_size H t;
      probe_needs_rivals : forall t, (forall j, is_left H t j -> j = selected H t) -> probe_size H t = 0;
      only_regions_are_left : forall t j, is_left H t j -> (j < length guards)%nat;
      controller_runs : forall t K E, acts t K E -> exists c',
        controls K (c_at H t) (y_at H t) (probe_at H t) c' (u_at H t) /\
        (selected H (S t) = selected H t -> c_at H (S t) = c');
      starts_afresh : forall t K E, acts t K E -> takes_over t -> c_at H t = zeros /\ 0 <= excess H t /\
        (selected H t = actual H -> forall Q, In Q (storages E) ->
           sqrt (form Q (stack n (x_at H t) zeros) (stack n (x_at H t) zeros)) <= 1 + excess H t);
      excess_follows : forall t K E, acts t K E -> selected H (S t) = selected H t ->
        0 <= excess H (S t) - next_excess E (excess H t) (probe_size H t) <= powerRZ 2 (-64);
      monitor_discards : forall t, is_left H (t + loop_rate P) (selected H t) -> passes_monitor t;
      observers_are_sound : forall t,
        (forall s, (s < t)%nat -> selected H s = actual H -> passes_monitor s) -> is_left H t (actual H) }.

    Definition switches (T : nat) : nat :=
      length (filter (fun t => negb (selected H (S t) =? selected H t)%nat) (seq 0 T)).

    (** The plant's region is never discarded, the switching ends, and y and u stay bounded. *)
    Definition theorem_1 : Prop :=
      (forall t, is_left H t (actual H)) /\ (forall T, (switches T <= length guards - 1)%nat) /\
      stays_bounded sensors (y_at H) /\ stays_bounded (actuators P) (u_at H).

    (** Once one region is left, as a separation's tests ensure, it is the plant's. Its controller then stays in the
        loop with no probe, so that but for rounding this is its [own_loop]. *)
    Definition theorem_2 : Prop := forall since only, (forall j, is_left H since j -> j = only) ->
      only = actual H /\ forall t, (since <= t)%nat -> selected H t = actual H /\ forall i, probe_at H t i = 0.

    (** y and u end within limits: the first pair for a probe that may go on, and the second for one that ends. *)
    Definition theorem_3 (probed quiet : list number * list number) : Prop :=
      let end_within L := ends_within (fst L) (y_at H) /\ ends_within (snd L) (u_at H) in
      end_within probed /\ (in_the_end (fun t => probe_size H t = 0) -> end_within quiet).
  End Supervised.

  (** * A log. Each input sample has its input, and its measurement unless the loop is still open. *)

  Record tick := { tick_output : option (list number); tick_input : list number }.

  (** With the parameters p, the plant can go from x to [final] and give these input samples. *)
  Fixpoint gives (p x : vector) (ticks : list tick) (final : vector) : Prop :=
    match ticks with
    | [] => final = x
    | first :: later =>
        (forall y, tick_output first = Some y -> measures x (vector_of y)) /\
        exists x', goes_to p x (vector_of (tick_input first)) x' /\ gives p x' later final
    end.

  (** Between its samples from 0 to [last], a trajectory gives the input samples of each whole period. *)
  Definition fits_between (periods : list (nat * list tick)) (T : trajectory) (last : nat) : Prop :=
    forall k ticks, (k < last)%nat -> In (k, ticks) periods -> length ticks = loop_rate P ->
      gives (parameters T k) (state T k) ticks (state T (S k)).

  (** * The theorem *)

  (** [identified] is the one region that is left, with the step of the last discard. *)
  Record loop_verdict := {
    all_guards : list guard; largest_probe : number; performances : list (guard * performance);
    monitored : list (guard * nat); identified : option (region * nat);
    final_limits : option ((list number * list number) * (list number * list number)) }.

  (** [fits r T k] says that T is admissible in region r up to sample k, as Spec.v defines that. *)
  Definition loop_correct (all : list region) (fits : region -> trajectory -> nat -> Prop)
      (periods : list (nat * list tick)) (V : loop_verdict) : Prop :=
    let made_log r is_constant T k :=
      stays_in (range r) is_constant (parameters T) /\ fits r T k /\ fits_between periods T k in
    map guarded (all_guards V) = all /\
    (* Each controller's own loop is stable, and has its gain and its peaks. *)
    (forall g B, In (g, B) (performances V) -> performs (guarded g) (its_controller g) B) /\
    (* A region that the monitor discards has no plant that made this log. *)
    (forall g k T, In (g, k) (monitored V) -> ~ made_log (guarded g) (needs_constant g) T k) /\
    (* Theorem 2, for this run: a plant with constant parameters is in the region that is left. *)
    (forall only k r T, identified V = Some (only, k) -> In r all -> made_log r true T k -> r = only) /\
    (* Theorems 1 to 3, for every run. *)
    (forall probed quiet H, final_limits V = Some (probed, quiet) -> supervised (all_guards V) (largest_probe V) H ->
       theorem_1 (all_guards V) H /\ theorem_2 H /\ theorem_3 H probed quiet).
End Loop.
