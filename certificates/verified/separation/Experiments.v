(** From a statement and some inputs to an experiment, and from an admissible trajectory to one of its runs. *)

From Svo Require Export SeparationTests Proofs.

(** What a trajectory of region r does up to the sample [last], if there is no fault, no outlier and no bound by row.
    W is the statement's drive. A discrete plant has no period. *)
Record is_plain_run (St : statement) (P : plant) (W : drive) (period : option number)
    (log : list sample) (r : region) (T : trajectory) (last : nat) : Prop := {
  plain_start : starts_in (initial St) (state T 0%nat);
  plain_range : forall k, within (range r) (parameters T k);
  plain_constant : constant St = true -> forall k, parameters T k = parameters T 0%nat;
  plain_noise : forall k s j y low high, (k <= last)%nat -> nth_error log k = Some s ->
    nth_error (measured s) j = Some (Some y) -> nth_error (noise St) j = Some (low, high) ->
    value low <= value y - outputs_at P (parameters T k) (state T k) (vector_of (input s)) j <= value high;
  plain_moves : forall k s, (k < last)%nat -> nth_error log k = Some s ->
    let f := dynamics_at P (parameters T k) in
    match period with
    | Some h => motion W (steady f) h (state T k) (vector_of (input s)) (state T (S k))
    | None => exists d, within (push_bounds W) d /\ forall i, state T (S k) i = f (state T k) (vector_of (input s)) d i
    end }.

(** Whether the outputs depend on the first so many inputs alone. *)
Definition reads_inputs (P : plant) (count : nat) : bool :=
  forallb (fun M => forallb (fun row => all_zero (skipn count row)) (on_input M))
    (fixed (outputs P) :: slopes (outputs P)).

(** Then only those matter. *)
Lemma reads_inputs_sound P count p x u v j : reads_inputs P count = true -> (forall a, (a < count)%nat -> u a = v a) ->
  outputs_at P p x u j = outputs_at P p x v j.
Proof.
  intros [First Others]%andb_prop Same; unfold outputs_at, apply_at.
  assert (Row : forall row, all_zero (skipn count row) = true -> dot row u = dot row v).
  { clear - Same; revert u v Same; induction count as [|count IH]; intros u v Same row Zero.
    - now rewrite !(dot_all_zero row Zero).
    - destruct row as [|a row]; [reflexivity|]; cbn [dot]; rewrite Same by lia; f_equal.
      apply IH; [intros b Place; apply Same; lia|exact Zero]. }
  assert (Term : forall M d, forallb (fun row => all_zero (skipn count row)) (on_input M) = true ->
                   apply M x u d j = apply M x v d j).
  { intros M d Rows; unfold apply; do 3 f_equal; unfold times.
    destruct (nth_in_or_default j (on_input M) []) as [Listed| ->]; [|reflexivity].
    apply Row, (proj1 (forallb_forall _ _) Rows), Listed. }
  rewrite (Term _ _ First); f_equal; generalize (features_at P p).
  induction (slopes (outputs P)) as [|M Ms IH]; intro phi; [reflexivity|].
  apply andb_prop in Others as [Own Later]; cbn [weighted]; now rewrite (Term _ _ Own), (IH Later).
Qed.

(** The box that some sides make up, if none is missing. *)
Definition closed_sides : sides -> option box :=
  map_all (fun side => do low <- fst side; do high <- snd side; Some (low, high)).

(** It has the same points. *)
Lemma closed_sides_sound own : forall b x, closed_sides own = Some b -> inside own x -> within b x.
Proof.
  unfold closed_sides; induction own as [|[[low|] [high|]] own IH]; cbn [map_all fst snd]; intros b x Result;
    try discriminate.
  { now injection Result as <-. }
  destruct map_all as [rest|]; [injection Result as <-|discriminate].
  intros [[Low High] Inside]%inside_cons; split; [split; [now apply Low|now apply High]|now apply IH].
Qed.

(** Each of a box's ranges, by its place. *)
Lemma within_each b : forall x, within b x <->
  forall j low high, nth_error b j = Some (low, high) -> value low <= x j <= value high.
Proof.
  induction b as [|[least most] b IH]; intro x; [split; [now intros _ [|j]|easy]|]; cbn [within]; rewrite IH; split.
  - intros [First Later] [|j] low high Listed; [now injection Listed as <- <-|exact (Later j _ _ Listed)].
  - intro Each; split; [now apply (Each 0%nat)|intro j; exact (Each (S j))].
Qed.

Section Inputs.
  (** The certificate gives the inputs once for each sample, and then they are held, or at the drive's rate. *)
  Variables (P : plant) (W : drive) (offered : list (list number)).
  Notation m := (input_count W).

  Definition are_held : bool := (length (hd [] offered) =? m)%nat.
  Definition given_drive : drive := if are_held then held_input W else W.

  (** All the inputs of one period. *)
  Definition at_full_rate (u : list number) : list number :=
    if are_held then map (fun i => nth (i mod m) u zero) (seq 0 (input_rate W * m)) else u.

  (** Only D makes the last sample's input bear on a measurement. *)
  Definition direct_count : nat := if reads_inputs P 0 then 0 else m.

  (** The inputs that the samples must have. *)
  Fixpoint needed_from (later : list (list number)) : list (list number) :=
    match later with
    | [] => []
    | [u] => [firstn direct_count u]
    | u :: later => at_full_rate u :: needed_from later
    end.
  Definition needed_inputs := needed_from offered.

  (** They are as many, and each is made from the one in its place. *)
  Lemma needed_length later : length (needed_from later) = length later.
  Proof. induction later as [|u [|next later] IH]; [reflexivity|reflexivity|exact (f_equal S IH)]. Qed.
  Lemma needed_at later : forall k u, nth_error later k = Some u ->
    nth_error (needed_from later) k
    = Some (if (S k <? length later)%nat then at_full_rate u else firstn direct_count u).
  Proof.
    induction later as [|own [|next later] IH]; intros [|k] u Listed; try discriminate.
    - now injection Listed as <-.
    - now destruct k.
    - now injection Listed as <-.
    - exact (IH k u Listed).
  Qed.

  (** A vector that has a period's inputs begins with those that are given. If they are held, it repeats them. *)
  Lemma full_rate_sound u v : (0 < input_rate W)%nat -> length u = (input_rate given_drive * m)%nat ->
    (forall a, (a < length (at_full_rate u))%nat -> v a = vector_of (at_full_rate u) a) ->
    (forall a, (a < length u)%nat -> v a = vector_of u a) /\
    (are_held = true -> forall j a, (j < input_rate W)%nat -> (a < m)%nat -> v (j * m + a)%nat = v a).
  Proof.
    unfold at_full_rate, given_drive; destruct are_held; intros Rate Length Same; [|now split].
    rewrite map_length, seq_length in Same; cbn [held_input input_rate] in Length.
    assert (Each : forall j a, (j < input_rate W)%nat -> (a < m)%nat -> v (j * m + a)%nat = vector_of u a).
    { intros j a Span Place; now rewrite Same, !vector_of_nth, nth_table, block_place by nia. }
    split; [intros a Place; apply (Each 0%nat); lia|].
    intros _ j a Span Place; rewrite Each by assumption; symmetry; now apply (Each 0%nat).
  Qed.
End Inputs.

(** Measurement i of a log, counted sample by sample, and the first so many of them. *)
Definition reading_at (sensors : nat) (log : list sample) (i : nat) : option number :=
  do s <- nth_error log (i / sensors); nth (i mod sensors) (measured s) None.
Definition log_readings (E : experiment) (log : list sample) : list (option number) :=
  map (reading_at (length (noise_box E)) log) (seq 0 (measurement_count E)).

(** The place of output j of sample k. *)
Lemma reading_at_block sensors log k s j : nth_error log k = Some s -> (j < sensors)%nat ->
  reading_at sensors log (k * sensors + j) = nth j (measured s) None.
Proof. intros Sample Place; unfold reading_at; now rewrite block_number, block_place, Sample. Qed.

Section Experiments.
  Variables (St : statement) (P : plant) (W : drive) (period : option number).

  (** The experiment, given the facts about x(0). *)
  Definition experiment_of (first : frame) (offered : list (list number)) (degree slices : nat) : option experiment :=
    do around <- closed_sides (known first);
    check fits_drive W P (length (range (hd {| name := ""; range := []; earlier := None |} (regions St))))
          && reads_inputs P (direct_count P W) && forallb (fun side => leb (fst side) (snd side)) (noise St)
          && forallb (fun u => length u =? input_rate (given_drive W offered) * input_count W)%nat offered
          && match period with Some h => negb (leb h zero) | None => true end;
    Some {| tested_plant := P; tested_drive := given_drive W offered; tested_period := period;
            keeps_parameters := constant St; noise_box := noise St; first_box := around;
            first_rows := rev (stated first); given_inputs := offered; response_degree := degree;
            response_slices := slices |}.

  (** A trajectory under the needed inputs is a run of the experiment, for some value of each missing measurement. *)
  Theorem run_produces first offered degree slices E kept log r T last :
    experiment_of first offered degree slices = Some E -> (forall x, starts_in (initial St) x -> holds first x) ->
    uses_inputs {| separating_inputs := needed_inputs P W offered; margins := kept |} log ->
    is_plain_run St P W period log r T last -> (pred (length offered) <= last)%nat ->
    exists y, produces E (state T) (parameters T) y /\ completes (log_readings E log) y.
  Proof.
    unfold experiment_of; destruct closed_sides as [around|] eqn:Around; [|discriminate].
    destruct (_ && _) eqn:Tests; [intros [= <-] First Inputs Run Last|discriminate].
    apply andb_prop in Tests as [[[[Fits Direct]%andb_prop Ordered]%andb_prop Lengths]%andb_prop Period].
    rewrite forallb_forall in Ordered, Lengths; pose proof (fits_rate _ _ _ Fits) as Rate.
    set (sensors := length (noise St)).
    set (lowest k j := outputs_at P (parameters T k) (state T k) (vector_of (nth k offered [])) j
                       + fst (nth j (noise St) (zero, zero))).
    exists (fun i => match reading_at sensors log i with
                     | Some v => value v
                     | None => lowest (i / sensors)%nat (i mod sensors)
                     end).
    destruct (First _ (plain_start _ _ _ _ _ _ _ _ Run)) as (_ & Stated & Known & _).
    split; [split|]; cbn [first_box first_rows keeps_parameters given_inputs noise_box tested_plant].
    - exact (closed_sides_sound _ _ _ Around Known).
    - now apply Forall_rev.
    - apply Run.
    - intros k u Listed; destruct (Inputs k _ (needed_at P W offered _ _ _ Listed)) as (s & Sample & Same).
      assert (Before : (k < length offered)%nat) by (apply nth_error_Some; congruence).
      assert (Length : length u = (input_rate (given_drive W offered) * input_count W)%nat).
      { apply Nat.eqb_eq, Lengths; exact (nth_error_In _ _ Listed). }
      assert (Few : (direct_count P W <= length u)%nat).
      { rewrite Length; unfold direct_count, given_drive; destruct (reads_inputs P 0), are_held;
          cbn [held_input input_rate]; nia. }
      apply within_each; intros j low high Side; fold sensors.
      assert (Place : (j < sensors)%nat) by (apply nth_error_Some; congruence).
      rewrite (reading_at_block _ _ _ _ _ Sample Place), block_number, block_place by exact Place.
      destruct (nth j (measured s) None) as [v|] eqn:Measured.
      + rewrite <- (reads_inputs_sound P _ _ _ (vector_of (input s)) _ j Direct).
        * apply (plain_noise _ _ _ _ _ _ _ _ Run k s j); [lia|exact Sample| |exact Side].
          rewrite <- nth_default_eq in Measured; unfold nth_default in Measured; destruct (nth_error (measured s) j);
            congruence.
        * intros a Used; destruct (S k <? length offered)%nat;
            [apply (full_rate_sound W offered u _ Rate Length Same); lia|].
          rewrite Same, !vector_of_nth, nth_firstn, (proj2 (Nat.ltb_lt _ _) Used);
            [reflexivity|now rewrite firstn_length_le].
      + unfold lowest; rewrite (nth_error_nth _ _ _ Listed), (nth_error_nth _ _ _ Side); cbn [fst].
        pose proof (leb_true _ _ (Ordered _ (nth_error_In _ _ Side))) as Order; cbn [fst snd] in Order; lra.
    - intros k u Listed Before; destruct (Inputs k _ (needed_at P W offered _ _ _ Listed)) as (s & Sample & Same).
      rewrite (proj2 (Nat.ltb_lt _ _) Before) in Same.
      pose proof (proj1 (Nat.eqb_eq _ _) (Lengths _ (nth_error_In _ _ Listed))) as Length.
      destruct (full_rate_sound W offered u _ Rate Length Same) as [Given Held]; rewrite Length in Given.
      pose proof (plain_moves _ _ _ _ _ _ _ _ Run k s ltac:(lia) Sample) as Moves; cbn zeta in Moves.
      exists (vector_of (input s)); cbn [tested_drive tested_period tested_plant]; unfold given_drive in *.
      destruct are_held; (split; [exact Given|]); [|exact Moves]; destruct period as [h|]; [|exact Moves].
      apply negb_true_iff, leb_false in Period; rewrite value_zero in Period.
      exact (motion_held _ _ _ _ _ _ _ (plant_represented W P _ _ Fits) Period Rate (Held eq_refl) Moves).
    - intros i v; unfold log_readings; cbn [noise_box]; fold sensors; set (count := measurement_count _).
      destruct (Nat.lt_ge_cases i count).
      + rewrite nth_table by assumption; now intros ->.
      + now rewrite nth_overflow by (now rewrite map_length, seq_length).
  Qed.
End Experiments.
