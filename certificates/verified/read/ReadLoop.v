(** Says which JSON value is which controller, proof or input sample of a closed loop. *)

From Svo Require Export Designs LoopModels Reader.

Definition largest_loop := 100%nat.

Definition is_nothing (M : affine) := forallb all_zero (offset M :: on_state M ++ on_input M).

(** The plant, if these rules apply to it. It is fixed, has a period and an input, and has no D, no offset, no parameter
    in its outputs, no outliers and no fault. Its bounds are centred, and the same in each row. *)
Definition loop_plant_of (F : layout) : option loop_plant :=
  let St := says (head F) in
  let sizes := map_all (fun '(low, high) => check eqb (neg low) high; Some high) in
  do own <- own_plant St; do pushes <- sizes (disturbance St); do noises <- sizes (noise St);
  let C := fixed (outputs own) in
  check (0 <? inputs F)%nat && negb (bounds_by_row St || timed F) && has_no_offset (dynamics own)
        && forallb all_zero (offset C :: on_input C) && forallb is_nothing (slopes (outputs own))
        && (most_outliers St =? 0)%nat && forallb (fun r => if earlier r then false else true) (regions St);
  Some {| the_plant := own; sample_time := fixed_period St; plant_order := states (head F); actuators := inputs F;
          loop_rate := per_sample F; sensor := on_state C; disturbance_bounds := pushes; noise_bounds := noises |}.

(** What is needed of the plant. [model_for] takes a piece's box and record, and returns a model that it has checked.
    [spans_for] expands the plant over a box, on at most so many spans of an input sample. *)
Record plant_rules := { model_for : box -> json -> option linear_model; spans_for : nat -> box -> option (list span) }.

Definition rules_hold (P : loop_plant) (move partway : move_relation) (rules : plant_rules) :=
  (forall b j own, model_for rules b j = Some own -> models P move b own) /\
  forall count b all, spans_for rules count b = Some all -> spans_hold P partway b all.

Section Read.
  Variable P : loop_plant.
  Let sensors := length (noise_bounds P).
  Let m := actuators P.

  (** [A B; C D], and a weight for each signal. *)
  Definition read_controller (j : json) : option controller :=
    do rows <- read_list (read_list read_number) j@"controller";
    do own <- read_vector (sensors + m) j@"weights";
    let count := (length rows - m)%nat in
    check (m <=? length rows)%nat && forallb (fun row => length row =? count + sensors)%nat rows
          && (plant_order P + count + exogenous P <=? largest_loop)%nat;
    Some {| to_state := firstn count rows; to_input := skipn count rows; signal_weights := own |}.

  (** Deals out m inputs to each measurement. None may be left over. *)
  Fixpoint ticks_of (measurements : list (option (list number))) (u : list number) : option (list tick) :=
    match measurements with
    | [] => match u with [] => Some [] | _ => None end
    | y :: later =>
        let own := firstn m u in
        check (length own =? m)%nat; do rest <- ticks_of later (skipn m u);
          Some ({| tick_output := y; tick_input := own |} :: rest)
    end.

  (** The period that begins at a sample, from that sample's line and the line with the measurements after it. *)
  Definition read_period (sample j : json) : option (nat * list tick) :=
    do k <- read_count sample@"k"; do u <- read_list read_number sample@"u"; do first <- read_vector sensors sample@"y";
    do later <- read_list (read_vector sensors) j@"between";
    do ticks <- ticks_of (map Some (first :: later)) u; Some (k, ticks).

  (** That period from the sample's line alone, as it is while a separation keeps the loop open. *)
  Definition read_open_period (sample : json) : option (nat * list tick) :=
    do k <- read_count sample@"k"; do u <- read_list read_number sample@"u";
    do ticks <- ticks_of (repeat None (length u / m)) u; Some (k, ticks).

  (** The period that a line ends. One that has its measurements ends twice, and says no more the second time. *)
  Definition period_ended (sample j : json) : option (nat * list tick) :=
    if holds_key j "between" then read_period sample j
    else check holds_key j "u" || holds_key j "end"; read_open_period sample.

  Definition newest_after (sample j : json) := if holds_key j "u" then j else sample.

  (** The periods in some lines. [sample] is the newest sample's line before them. *)
  Fixpoint periods_in (sample : json) (texts : list json) : list (nat * list tick) :=
    match texts with
    | [] => []
    | j :: texts =>
        match period_ended sample j with Some own => [own] | None => [] end
        ++ periods_in (newest_after sample j) texts
    end.

  (** * Proofs *)

  Variables (F : layout) (move partway : move_relation) (rules : plant_rules).
  Hypothesis Rules : rules_hold P move partway rules.

  Definition read_piece (K : controller) (j : json) : option piece :=
    let k := loop_order P K in
    check fields j (["box"; "P"; "Q"; "shares"] ++ when (continuous (says (head F))) ["enclosure"]) [];
    do b <- read_exactly (length (parameter_names F)) read_interval j@"box";
    do gain <- read_matrix k k j@"P"; do peak <- read_matrix k k j@"Q";
      do alphas <- read_vector (exogenous P) j@"shares";
    do own <- model_for rules b j;
    Some {| piece_box := b; gain_storage := gain; peak_storage := peak; shares := alphas; piece_model := own |}.

  Definition read_loop_proof (K : controller) (j : json) : option loop_proof :=
    check fields j ["gain"; "peaks"; "pieces"] [];
    do gain <- read_number j@"gain"; do peaks <- read_list read_number j@"peaks";
      do all <- read_list (read_piece K) j@"pieces";
    Some {| proved_gain := gain; proved_peaks := peaks; proof_pieces := all |}.

  (** Its models have been checked. *)
  Lemma read_loop_proof_sound K j proof : read_loop_proof K j = Some proof -> has_models P move proof.
  Proof.
    unfold read_loop_proof; intro Read.
    destruct fields, (read_number j@"gain"), (read_list read_number j@"peaks"); try discriminate.
    destruct (read_list (read_piece K) _) as [all|] eqn:Pieces; [injection Read as <-|discriminate].
    destruct j@"pieces"; try discriminate.
    intros own (record & Piece & _)%(map_all_from _ _ _ _ Pieces); unfold read_piece in Piece.
    destruct fields; [|discriminate]; destruct read_exactly as [b|]; [|discriminate].
    do 2 (destruct read_matrix; [|discriminate]); destruct read_vector; [|discriminate].
    destruct model_for eqn:Model; [injection Piece as <-|discriminate].
    exact (proj1 Rules _ _ _ Model).
  Qed.

  (** What a proof shows, if it holds. *)
  Definition performance_of (r : region) (K : controller) (own : bool * loop_proof) : option performance :=
    let (is_constant, proof) := own in
    check (is_constant || is_whole proof) && proves_loop P K (range r) proof;
    Some {| for_constant := is_constant; gain_bound := proved_gain proof; peak_bounds := proved_peaks proof;
            peaks_between := peaks_between_samples P K (spans_for rules) proof |}.

  (** It does show that. *)
  Lemma performance_of_sound r K is_constant proof B : performance_of r K (is_constant, proof) = Some B ->
    has_models P move proof ->
    proof_holds P K (range r) proof /\ performs P move partway r K B.
  Proof.
    cbn [performance_of]; intros Found Models.
    destruct (_ && _) eqn:Test; [injection Found as <-|discriminate].
    apply andb_prop in Test as [Reason Holds%proves_loop_sound]; split; [exact Holds|]; intros p Stays.
    destruct (controller_sound _ _ _ _ _ _ _ Holds Models Reason Stays) as (Stable & Gain & Peaks).
    do 3 (split; [assumption|]); intros peaks Between.
    exact (peaks_between_samples_sound _ _ _ _ _ (proj2 Rules) _ _ _ _ _ Between Holds Models Reason Stays).
  Qed.

  (** A region's design, if its proofs hold. *)
  Definition checked_design (r : region) (j : json) : option design :=
    check fields j ["controller"; "weights"; "constant"] ["varying"];
    do K <- read_controller j;
    do constant <- read_loop_proof K j@"constant"; do varying <- if_present (read_loop_proof K) j@"varying";
    do all <- map_all (performance_of r K) (proofs_in constant varying);
    Some {| its_region := r; designed := K; if_constant := constant; if_varying := varying; its_performances := all |}.

  (** They do. *)
  Lemma checked_design_sound r j d : checked_design r j = Some d ->
    its_region d = r /\ read_controller j = Some (designed d) /\ design_holds P move partway d.
  Proof.
    unfold checked_design; intro Read.
    destruct fields, (read_controller j) as [K|]; try discriminate.
    destruct (read_loop_proof K j@"constant") as [first|] eqn:Constant; [|discriminate].
    destruct if_present as [varying|] eqn:Varying; [|discriminate].
    destruct map_all as [all|] eqn:All; [injection Read as <-|discriminate].
    assert (Models : forall is_constant proof, In (is_constant, proof) (proofs_in first varying) ->
      has_models P move proof).
    { intros is_constant proof [[= _ <-]|Listed]; [exact (read_loop_proof_sound _ _ _ Constant)|].
      destruct varying as [own|]; [destruct Listed as [[= _ ->]|[]]|destruct Listed].
      apply (read_loop_proof_sound K j@"varying"); unfold if_present, or_else in Varying.
      destruct (read_loop_proof K j@"varying"), j@"varying"; congruence. }
    do 2 (split; [reflexivity|]); split.
    - intros is_constant proof Listed; destruct (map_all_in _ _ _ _ All Listed) as (B & Found & _).
      split; [apply (performance_of_sound _ _ _ _ _ Found)|]; exact (Models _ _ Listed).
    - intros B ([is_constant proof] & Found & Listed)%(map_all_from _ _ _ _ All).
      exact (proj2 (performance_of_sound _ _ _ _ _ Found (Models _ _ Listed))).
  Qed.

  (** So do those of all the regions. *)
  Lemma checked_designs_sound all : forall records designs, zip_all checked_design all records = Some designs ->
    map its_region designs = all /\ map_all read_controller records = Some (map designed designs) /\
    forall d, In d designs -> design_holds P move partway d.
  Proof.
    induction all as [|r all IH]; intros [|j records] designs Read; try discriminate; cbn [zip_all map_all] in *.
    - now injection Read as <-.
    - destruct checked_design as [d|] eqn:First; [|discriminate].
      destruct zip_all eqn:Others; [injection Read as <-|discriminate].
      apply checked_design_sound in First as (<- & -> & Holds); apply IH in Others as (<- & -> & AllHold).
      do 2 (split; [reflexivity|]); intros ? [<-|Later]; auto.
  Qed.
End Read.

Definition opens_loop (j : json) := holds_key j "controllers" && holds_key j "probe".

(** The line that opens the loop, and those after it. *)
Fixpoint from_opening (texts : list json) : option (json * list json) :=
  match texts with [] => None | j :: later => if opens_loop j then Some (j, later) else from_opening later end.

(** What the files have of a loop. *)
Record loop_files := {
  controlled : loop_plant; controllers : list controller; stated_probe : number; logged : list (nat * list tick) }.

Definition read_loop (texts : list json) : option loop_files :=
  match texts with
  | first :: _ :: texts =>
      do F <- read_header first; do P <- loop_plant_of F; do (j, later) <- from_opening texts;
      do all <- read_list (read_controller P) j@"controllers"; do probe <- read_number j@"probe";
      Some {| controlled := P; controllers := all; stated_probe := probe; logged := periods_in P JEnd later |}
  | _ => None
  end.
