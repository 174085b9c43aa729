(** What the verified checker proves. Main.v has the theorem [accepted_is_correct]: if the checker accepts,
    its verdicts are [correct], as defined at the end. Reader.v says which line of a certificate is which value here.

        x(k+1) = A(p) x(k) + B(p) u(k) + L(p) d(k) + offset(p)
        y(k)   = C(p) x(k) + D(p) u(k) + output_offset(p) + n(k)

    A continuous plant has dx/dt in the place of x(k+1). *)

From Coq Require Export Bool Reals String List.
Export ListNotations.
Open Scope R_scope.

(** * Numbers and vectors. A file has rationals; a trajectory is real. *)

Record number := { mantissa : Z; exponent : Z; denominator : positive }.
Coercion value (a : number) : R := IZR (mantissa a) * powerRZ 2 (exponent a) / IZR (Zpos (denominator a)).

Definition vector := nat -> R.
Definition zeros : vector := fun _ => 0.
Definition tail (x : vector) : vector := fun i => x (S i).
Definition magnitudes (x : vector) : vector := fun i => Rabs (x i).
Definition vector_of (v : list number) : vector := fun i => match nth_error v i with Some a => a | None => 0 end.

Fixpoint dot (c : list number) (x : vector) : R :=
  match c with [] => 0 | a :: c => a * x 0%nat + dot c (tail x) end.

Definition matrix := list (list number).
Definition times (M : matrix) (x : vector) : vector := fun i => dot (nth i M []) x.

(** xᵀ M y *)
Fixpoint form (M : matrix) (x y : vector) : R :=
  match M with [] => 0 | row :: M => x 0%nat * dot row y + form M (tail x) y end.

(** A range (low, high) for each coordinate. *)
Definition box := list (number * number).
Fixpoint within (b : box) (x : vector) : Prop :=
  match b with [] => True | (low, high) :: b => low <= x 0%nat <= high /\ within b (tail x) end.

(** |x| <= sizes, in each coordinate that has a size. *)
Definition bounded (sizes : list number) (x : vector) : Prop :=
  forall i size, nth_error sizes i = Some size -> Rabs (x i) <= size.

(** The inequalities c·x <= b. *)
Definition rows := list (list number * number).
Definition satisfies (H : rows) (x : vector) : Prop := Forall (fun row => dot (fst row) x <= value (snd row)) H.

(** * The plant *)

Record affine := { on_state : matrix; on_input : matrix; on_disturbance : matrix; offset : list number }.
Definition apply (M : affine) (x u d : vector) : vector :=
  fun i => times (on_state M) x i + times (on_input M) u i + times (on_disturbance M) d i + vector_of (offset M) i.

(** fixed + φ_1 slope_1 + φ_2 slope_2 + ... *)
Record family := { fixed : affine; slopes : list affine }.
Fixpoint weighted (Ms : list affine) (p x u d : vector) (i : nat) : R :=
  match Ms with [] => 0 | M :: Ms => p 0%nat * apply M x u d i + weighted Ms (tail p) x u d i end.
Definition apply_at (F : family) (p x u d : vector) : vector :=
  fun i => apply (fixed F) x u d i + weighted (slopes F) p x u d i.

(** A polynomial in the parameters is a sum of terms, each with its exponents and its coefficient. *)
Definition polynomial := list (list nat * number).
Fixpoint monomial (powers : list nat) (p : vector) : R :=
  match powers with [] => 1 | e :: powers => p 0%nat ^ e * monomial powers (tail p) end.
Fixpoint polynomial_at (P : polynomial) (p : vector) : R :=
  match P with [] => 0 | (powers, c) :: P => c * monomial powers p + polynomial_at P p end.

(** The matrices are affine in the features φ_i = N_i(p) / D(p); or, if there are none, in φ = p. *)
Record ratios := { numerators : list polynomial; divisor : polynomial }.
Record plant := { features : option ratios; dynamics : family; outputs : family }.

Definition features_at (P : plant) (p : vector) : vector :=
  match features P with
  | Some f => fun i => polynomial_at (nth i (numerators f) []) p / polynomial_at (divisor f) p
  | None => p
  end.

(** A(p) x + B(p) u + L(p) d + offset(p), and C(p) x + D(p) u + output_offset(p). *)
Definition dynamics_at (P : plant) (p x u d : vector) : vector := apply_at (dynamics P) (features_at P p) x u d.
Definition outputs_at (P : plant) (p x u : vector) : vector := apply_at (outputs P) (features_at P p) x u (fun _ => 0).

(** The columns of G are the vertices, or the generators. *)
Inductive initial_set := Rows (H : rows) | Vertices (count : nat) (G : matrix) | Zonotope (centre : list number) (G : matrix).

Definition one := {| mantissa := 1; exponent := 0; denominator := 1 |}.
Definition starts_in (X : initial_set) (x : vector) : Prop :=
  match X with
  | Rows H => satisfies H x
  | Vertices count G => exists w, (forall j, 0 <= w j) /\ dot (repeat one count) w = 1 /\ forall i, x i = times G w i
  | Zonotope centre G => exists w, (forall j, Rabs (w j) <= 1) /\ forall i, x i = vector_of centre i + times G w i
  end.

(** A fault has an [earlier] range, in which the parameters lie until it sets in. *)
Record region := { name : string; range : box; earlier : option box }.

(** A continuous plant's period, unless each sample has its time; and what drives it, as in [drive] below. *)
Record sampling := { period_of : option number; states_of : nat; inputs_of : nat; rate_of : nat; free_of : bool }.

Record statement := {
  regions : list region;
  own_plant : option plant;  (* if there is none, each sample brings its own *)
  sampled_by : option sampling;
  any_instant : bool;        (* from format 3 on, a continuous plant's fault may set in between samples *)
  constant : bool;           (* whether the parameters keep their values *)
  initial : initial_set;
  disturbance : box;
  noise : box;
  bounds_by_row : bool;      (* whether each sample scales and shifts those two *)
  constraints : rows;
  most_outliers : nat;       (* in any [window] consecutive samples *)
  window : nat }.
Definition continuous (St : statement) : bool := if sampled_by St then true else false.

Record sample := {
  input : list number; measured : list (option number); plant_then : plant; taken_at : number;
  noise_shifts : list number; noise_factors : list number; disturbance_factors : list number }.
Definition plant_at (St : statement) (s : sample) : plant :=
  match own_plant St with Some P => P | None => plant_then s end.

(** v is in a range whose half-width has been multiplied by a factor. *)
Definition in_scaled (range : number * number) (factor v : R) : Prop :=
  Rabs (v - (fst range + snd range) / 2) <= factor * ((snd range - fst range) / 2).

(** A sample's own shifts and factors count only if the statement says so. *)
Definition by_row (St : statement) (own : list number) (otherwise : R) : vector :=
  if bounds_by_row St then vector_of own else fun _ => otherwise.

(** The factors on the disturbance in the move from a sample. *)
Definition disturbance_factor (St : statement) (s : sample) : vector := by_row St (disturbance_factors s) 1.

Definition disturbs (St : statement) (s : sample) (d : vector) : Prop :=
  forall i range, nth_error (disturbance St) i = Some range -> in_scaled range (disturbance_factor St s i) (d i).

(** * Continuous plants *)

(** The right-hand side, as a function of x, u and d. [dynamics_at P p] is one, for any real parameters p. *)
Definition right_side := vector -> vector -> vector -> vector.

(** In a period the input takes [input_rate] values. The disturbance is held over the period, unless it [is_free]. *)
Record drive := { state_count : nat; input_count : nat; input_rate : nat; push_bounds : box; is_free : bool }.

(** A disturbance is given by its integral D, and its mean over any interval is within the bounds.
    That takes in every measurable d within them, and needs no theory of integration. *)
Definition is_disturbance (W : drive) (D : R -> vector) : Prop :=
  (forall s t, s < t -> within (push_bounds W) (fun l => (D t l - D s l) / (t - s))) /\
  (is_free W = false -> exists d, forall t l, D t l = t * d l).

(** The differential equation at the instant t, with L d taken to the left: d/dt (x - L D) = A x + B u + offset. *)
Definition obeys (n : nat) (f : right_side) (u : vector) (D x : R -> vector) (t : R) : Prop :=
  forall i, (i < n)%nat -> derivable_pt_lim (fun s => x s i - f zeros zeros (D s) i) t (f (x t) u zeros i).

(** The state gets from x0 to x1 in the time T, along a continuous path that obeys the equation at all but finitely
    many instants. [f t] is the right-hand side at the instant t, and u has the period's inputs one after another. *)
Definition motion (W : drive) (f : R -> right_side) (T : R) (x0 u x1 : vector) : Prop :=
  let n := state_count W in
  let h := T / INR (input_rate W) in
  exists (x D : R -> vector) (corners : list R),
    is_disturbance W D /\
    (forall i, continuity (fun t => x t i)) /\
    (forall i, (i < n)%nat -> x 0 i = x0 i) /\
    (forall i, x1 i = if (i <? n)%nat then x T i else 0) /\
    forall j t, (j < input_rate W)%nat -> INR j * h < t < INR (S j) * h -> ~ In t corners ->
      obeys n (f t) (fun a => u (j * input_count W + a)%nat) D x t.

(** The plant stays the same, or it switches from f to g at the instant s. *)
Definition steady (f : right_side) : R -> right_side := fun _ => f.
Definition switching (f : right_side) (s : R) (g : right_side) : R -> right_side :=
  fun t => if Rlt_dec t s then f else g.

(** Each range keeps its centre, and its half-width is multiplied by its factor. *)
Fixpoint is_scaled (factors : vector) (old new : box) : Prop :=
  match old, new with
  | [], [] => True
  | (low, high) :: old, (from, to) :: new =>
      from + to = low + high /\ to - from = factors 0%nat * (high - low) /\ is_scaled (tail factors) old new
  | _, _ => False
  end.

Definition drive_with (C : sampling) (bounds : box) : drive :=
  {| state_count := states_of C; input_count := inputs_of C; input_rate := rate_of C; push_bounds := bounds;
     is_free := free_of C |}.

(** The move from the sample s, for a time h. The parameters are [before] for some share of it, and then [after]. *)
Definition flows_to (St : statement) (C : sampling) (s : sample) (before after : vector) (h : R) (x x' : vector) :=
  let f := dynamics_at (plant_at St s) in
  exists bounds share, is_scaled (disturbance_factor St s) (disturbance St) bounds /\ 0 <= share < 1 /\
    motion (drive_with C bounds) (switching (f before) (share * h) (f after)) h x (vector_of (input s)) x'.

(** The time from the sample s to the next. *)
Definition duration (C : sampling) (s : sample) (next : option sample) : R :=
  match period_of C, next with Some h, _ => h | None, Some next => taken_at next - taken_at s | None, None => 0 end.

(** * Admissible trajectories *)

(** A fault sets in at the sample [onset] or, if it [may_interrupt] a move, at any instant from then until before the next.
    The [parameters] of that step are the fault's, and [at_onset] are those in force when its sample is taken: the same,
    or any in the earlier box. *)
Record trajectory := { state : nat -> vector; parameters : nat -> vector; onset : nat; at_onset : vector }.

Definition may_interrupt (St : statement) (r : region) : bool :=
  match earlier r with Some _ => continuous St && any_instant St | None => false end.

(** The parameters in force when sample k is taken. *)
Definition at_sample (T : trajectory) (k : nat) : vector := if (k =? onset T)%nat then at_onset T else parameters T k.

Section Admissible.
  Variables (St : statement) (log : list sample) (r : region) (T : trajectory).
  Let x := state T.
  Let p := parameters T.

  Definition output (s : sample) (k : nat) : vector :=
    outputs_at (plant_at St s) (at_sample T k) (x k) (vector_of (input s)).

  (** Each measurement of sample k is within the noise bounds of the output. *)
  Definition explains (s : sample) (k : nat) : Prop :=
    forall j y range, nth_error (measured s) j = Some (Some y) -> nth_error (noise St) j = Some range ->
      in_scaled range (by_row St (noise_factors s) 1 j) (y - output s k j - by_row St (noise_shifts s) 0 j).
  Definition outlier (k : nat) : Prop := exists s, nth_error log k = Some s /\ ~ explains s k.

  (** The move from the sample s, which is number k. *)
  Definition moves (s : sample) (k : nat) : Prop :=
    match sampled_by St with
    | Some C => flows_to St C s (at_sample T k) (p k) (duration C s (nth_error log (S k))) (x k) (x (S k))
    | None => exists d, disturbs St s d /\
        forall i, x (S k) i = dynamics_at (plant_at St s) (p k) (x k) (vector_of (input s)) d i
    end.

  (** The trajectory is in region r, keeps to every bound, and reproduces the samples from 0 to [last]. *)
  Record admissible (last : nat) : Prop := {
    starts : starts_in (initial St) (x 0%nat);
    in_range : forall k, (onset T <= k)%nat -> within (range r) (p k);
    in_earlier : forall k, (k < onset T)%nat -> exists b, earlier r = Some b /\ within b (p k);
    at_the_onset : at_onset T = p (onset T) \/ may_interrupt St r = true /\ exists b, earlier r = Some b /\ within b (at_onset T);
    keeps_values : constant St = true -> forall k, S k <> onset T -> forall i, p (S k) i = p k i;
    keeps_earlier_values : constant St = true -> forall k, S k = onset T ->
      at_onset T = p (onset T) \/ forall i, at_onset T i = p k i;
    follows_plant : forall k s, (k < last)%nat -> nth_error log k = Some s -> moves s k;
    keeps_constraints : forall k, (k <= last)%nat -> satisfies (constraints St) (x k);
    few_outliers : forall k steps, (k <= last)%nat -> NoDup steps ->
      (forall j, In j steps -> outlier j /\ (j <= k < j + window St)%nat) -> (length steps <= most_outliers St)%nat }.
End Admissible.

(** * Audits *)

(** (x - center)ᵀ shape⁻¹ (x - center) <= 1, written with w = shape⁻¹ (x - center). *)
Record ellipsoid := { center : list number; shape_matrix : matrix }.
Definition in_ellipsoid (E : ellipsoid) (x : vector) : Prop :=
  let M := shape_matrix E in
  exists w, (forall i, (i < length M)%nat -> times M w i = x i - vector_of (center E) i) /\ form M w w <= 1.

(** Before the measurement of step k, the log is as if that measurement were missing. *)
Inductive stage := BeforeMeasurement | AfterMeasurement.
Definition unmeasured (s : sample) :=
  {| input := input s; measured := map (fun _ => None) (measured s); plant_then := plant_then s; taken_at := taken_at s;
     noise_shifts := noise_shifts s; noise_factors := noise_factors s; disturbance_factors := disturbance_factors s |}.
Fixpoint unmeasured_at (k : nat) (log : list sample) : list sample :=
  match log, k with [], _ => [] | s :: later, O => unmeasured s :: later | s :: later, S k => s :: unmeasured_at k later end.
Definition log_at (when : stage) (k : nat) (log : list sample) :=
  match when with BeforeMeasurement => unmeasured_at k log | AfterMeasurement => log end.

(** Another program's set, which is the part of any ellipsoid within some rows, and what an audit says of it. *)
Inductive finding := IsSound | IsUnsound | IsUndecided.
Record judgement := { audited_step : nat; audited_stage : stage; audited_rows : rows; audited_ellipsoid : option ellipsoid; found : finding }.
Definition in_audited (J : judgement) (x : vector) : Prop :=
  satisfies (audited_rows J) x /\ forall E, audited_ellipsoid J = Some E -> in_ellipsoid E x.

(** A sound set holds every admissible trajectory's state. An admissible trajectory ends outside an unsound one. *)
Definition is_right (St : statement) (log : list sample) (r : region) (J : judgement) : Prop :=
  let k := audited_step J in
  let fits T := admissible St (log_at (audited_stage J) k log) r T k in
  match found J with
  | IsSound => forall T, fits T -> in_audited J (state T k)
  | IsUnsound => exists T, fits T /\ ~ in_audited J (state T k)
  | IsUndecided => True
  end.

(** * The theorem *)

Record set := { facets : rows; bounding_box : box }.

(** Limits on the magnitudes of the inputs, and of some outputs, which must then be measured. *)
Record limits := { on_inputs : list number; on_outputs : list (option number) }.
Definition keeps_to (L : limits) (s : sample) : Prop :=
  bounded (on_inputs L) (vector_of (input s)) /\
  forall j size, nth_error (on_outputs L) j = Some (Some size) ->
    exists y, nth_error (measured s) j = Some (Some y) /\ Rabs y <= size.

(** What the files have. [sets] are the lines of sets.jsonl that are not marked as unproved: a region's name, a step, a set.
    [smoothed] are those of smoothed.jsonl. [audits] are the claims in each region's steps. *)
Record files := {
  assumed : statement; samples : list sample;
  sets : list (string * nat * set); smoothed : list (string * nat * set); audits : list (string * judgement) }.

Definition last_sample_of (F : files) : nat := pred (length (samples F)).

(** What the checker says of a region, which it has followed up to the step [reached]. *)
Record verdict := {
  about : region; reached : nat; discarded : option nat; explained : bool; attained : list (list number);
  bounds : option (limits * list number); boxes_left : list box; outliers : list nat; onset_within : option (nat * nat) }.

Definition correct (F : files) (verdicts : list verdict) : Prop :=
  let fits log := admissible (assumed F) log in
  (* Every admissible trajectory's state is in each set. *)
  (forall r k X T, In r (regions (assumed F)) -> In (name r, k, X) (sets F) -> fits (samples F) r T k ->
     satisfies (facets X) (state T k) /\ within (bounding_box X) (state T k)) /\
  (* If it fits the whole log, its state is in each smoothed set too. *)
  (forall r k X T, In r (regions (assumed F)) -> In (name r, k, X) (smoothed F) -> fits (samples F) r T (last_sample_of F) ->
     satisfies (facets X) (state T k) /\ within (bounding_box X) (state T k)) /\
  (* Each of an audit's verdicts is right. *)
  (forall r J, In r (regions (assumed F)) -> In (name r, J) (audits F) -> is_right (assumed F) (samples F) r J) /\
  map about verdicts = regions (assumed F) /\
  forall v, In v verdicts ->
    (* A discarded region has none. *)
    (forall k T, discarded v = Some k -> ~ fits (samples F) (about v) T k) /\
    (* Nor has it one at a later step, before or after the measurement. So any set is sound there. *)
    (forall k later when T, discarded v = Some k -> (k < later)%nat -> ~ fits (log_at when later (samples F)) (about v) T later) /\
    (* An explained one has one that fits the whole log. *)
    (explained v = true -> exists T, fits (samples F) (about v) T (last_sample_of F)) /\
    (* Each of the values that are attained is the parameters' in one (a fault's, which has set in). *)
    (forall p, In p (attained v) -> exists T, fits (samples F) (about v) T (last_sample_of F) /\
       (onset T <= last_sample_of F)%nat /\ parameters T (last_sample_of F) = vector_of p) /\
    (* Proposition 1: on any log that keeps to the limits, however long, the states keep to the bounds. *)
    (forall L sizes log T k, bounds v = Some (L, sizes) -> Forall (keeps_to L) log -> (k < length log)%nat ->
       fits log (about v) T k -> bounded sizes (state T k)) /\
    (* What is known of the parameters (a fault's, once it has set in), of the outliers, and of a fault's onset. *)
    (forall T, fits (samples F) (about v) T (reached v) ->
       (exists b, In b (boxes_left v) /\ forall k, (onset T <= k)%nat -> within b (parameters T k)) /\
       (forall k, In k (outliers v) -> outlier (assumed F) (samples F) T k) /\
       (forall first final, onset_within v = Some (first, final) -> (first <= onset T <= final)%nat)).

(** * Fits *)

(** The statement is taken to have [holding] times some half-widths: the noise's, the disturbance's, or both. *)
Record fit := { of_noise : bool; of_disturbance : bool; holding : number; failing : option number; fitted_region : string }.

Definition with_bounds (St : statement) (new_noise new_disturbance : box) : statement :=
  {| noise := new_noise; disturbance := new_disturbance; bounds_by_row := bounds_by_row St;
     regions := regions St; own_plant := own_plant St; sampled_by := sampled_by St; any_instant := any_instant St;
     constant := constant St; initial := initial St; constraints := constraints St;
     most_outliers := most_outliers St; window := window St |}.

(** With the factor [holding], the fit's region explains the log. *)
Definition fit_holds (F : files) (f : fit) : Prop :=
  exists r T, In r (regions (assumed F)) /\ name r = fitted_region f /\
    admissible (assumed F) (samples F) r T (last_sample_of F).

(** With a factor [low] in its place, no region does. *)
Definition fit_fails (F : files) (f : fit) (low : number) : Prop :=
  let factor (scales : bool) : vector := fun _ => if scales then low / holding f else 1 in
  exists new_noise new_disturbance,
    is_scaled (factor (of_noise f)) (noise (assumed F)) new_noise /\
    is_scaled (factor (of_disturbance f)) (disturbance (assumed F)) new_disturbance /\
    forall r T, In r (regions (assumed F)) ->
      ~ admissible (with_bounds (assumed F) new_noise new_disturbance) (samples F) r T (last_sample_of F).
