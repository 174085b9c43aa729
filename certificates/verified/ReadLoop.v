(** Says which JSON value is which controller, proof or input sample of a closed loop. *)

From Svo Require Export Designs LoopModels Reader.

Definition largest_loop := 100%nat.

Definition is_nothing (M : affine) := forallb all_zero (offset M :: on_state M ++ on_input M).

(** The plant, if these rules apply to it. It is fixed, has a period and an input, and has no D, no offset, no parameter
    in its outputs, no outliers and no fault. Its bounds are centred. *)
Definition loop_plant_of (F : layout) : option loop_plant :=
  let St := says (head F) in
  let sizes := map_all (fun '(low, high) => check eqb (neg low) high; Some high) in
  do own <- own_plant St; do pushes <- sizes (disturbance St); do noises <- sizes (noise St);
  let C := fixed (outputs own) in
  check (0 <? inputs F)%nat && negb (timed F) && has_no_offset (dynamics own)
        && forallb all_zero (offset C :: on_input C) && forallb is_nothing (slopes (outputs own))
        && (most_outliers St =? 0)%nat && forallb (fun r => if earlier r then false else true) (regions St);
  Some {| plant_order := states (head F); actuators := inputs F; loop_rate := per_sample F; sensor := on_state C;
          disturbance_bounds := pushes; noise_bounds := noises |}.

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
        check (length own =? m)%nat; do rest <- ticks_of later (skipn m u); Some ({| tick_output := y; tick_input := own |} :: rest)
    end.

  (** The period that begins at a sample, from that sample's line and the line with the measurements after it. *)
  Definition read_period (sample j : json) : option (nat * list tick) :=
    do k <- read_count sample@"k"; do u <- read_list read_number sample@"u"; do first <- read_vector sensors sample@"y";
    do later <- read_list (read_vector sensors) j@"between";
    do ticks <- ticks_of (map Some (first :: later)) u; Some (k, ticks).

  Definition newest_after (sample j : json) := if holds_key j "u" then j else sample.

  (** The periods in some lines. [sample] is the newest sample's line before them. *)
  Fixpoint periods_in (sample : json) (texts : list json) : list (nat * list tick) :=
    match texts with
    | [] => []
    | j :: texts =>
        match (check holds_key j "between"; read_period sample j) with Some own => [own] | None => [] end
        ++ periods_in (newest_after sample j) texts
    end.

  (** * Proofs. [model_for] takes a piece's box and record, and returns a model that it has checked. *)

  Variables (F : layout) (move : move_relation) (model_for : box -> json -> option linear_model).
  Hypothesis Models : forall b j own, model_for b j = Some own -> models P move b own.

  Definition read_piece (K : controller) (j : json) : option piece :=
    let k := loop_order P K in
    check fields j (["box"; "P"; "Q"; "shares"] ++ when (continuous (says (head F))) ["enclosure"]) [];
    do b <- read_exactly (length (parameter_names F)) read_interval j@"box";
    do gain <- read_matrix k k j@"P"; do peak <- read_matrix k k j@"Q"; do alphas <- read_vector (exogenous P) j@"shares";
    do own <- model_for b j;
    Some {| piece_box := b; gain_storage := gain; peak_storage := peak; shares := alphas; piece_model := own |}.

  Definition read_loop_proof (K : controller) (j : json) : option loop_proof :=
    check fields j ["gain"; "peaks"; "pieces"] [];
    do gain <- read_number j@"gain"; do peaks <- read_list read_number j@"peaks"; do all <- read_list (read_piece K) j@"pieces";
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
    exact (Models _ _ _ Model).
  Qed.

  (** A region's design, if its proofs hold. *)
  Definition checked_design (r : region) (j : json) : option design :=
    check fields j ["controller"; "weights"; "constant"] ["varying"];
    do K <- read_controller j;
    do constant <- read_loop_proof K j@"constant"; do varying <- if_present (read_loop_proof K) j@"varying";
    let d := {| its_region := r; designed := K; if_constant := constant; if_varying := varying |} in
    check proves_design P d; Some d.

  (** They do. *)
  Lemma checked_design_sound r j d : checked_design r j = Some d ->
    its_region d = r /\ read_controller j = Some (designed d) /\ design_holds P move d.
  Proof.
    unfold checked_design; intro Read.
    destruct fields, (read_controller j) as [K|]; try discriminate.
    destruct (read_loop_proof K j@"constant") eqn:Constant; [|discriminate].
    destruct if_present as [varying|] eqn:Varying; [|discriminate].
    destruct proves_design eqn:Proves; [injection Read as <-|discriminate].
    do 2 (split; [reflexivity|]); intros is_constant proof Listed.
    unfold proves_design in Proves; rewrite forallb_forall in Proves.
    destruct (andb_prop _ _ (Proves _ Listed)) as [Reason Holds%proves_loop_sound].
    do 2 (split; [assumption|]).
    destruct Listed as [[= _ <-]|Listed]; [exact (read_loop_proof_sound _ _ _ Constant)|].
    destruct varying as [own|]; [destruct Listed as [[= _ ->]|[]]|destruct Listed].
    apply (read_loop_proof_sound K j@"varying"); unfold if_present, or_else in Varying.
    destruct (read_loop_proof K j@"varying"), j@"varying"; congruence.
  Qed.

  (** So do those of all the regions. *)
  Lemma checked_designs_sound all : forall records designs, zip_all checked_design all records = Some designs ->
    map its_region designs = all /\ map_all read_controller records = Some (map designed designs) /\
    forall d, In d designs -> design_holds P move d.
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
  loop_layout : layout; controlled : loop_plant; controllers : list controller; stated_probe : number;
  logged : list (nat * list tick) }.

Definition read_loop (texts : list json) : option loop_files :=
  match texts with
  | first :: _ :: texts =>
      do F <- read_header first; do P <- loop_plant_of F; do (j, later) <- from_opening texts;
      do all <- read_list (read_controller P) j@"controllers"; do probe <- read_number j@"probe";
      Some {| loop_layout := F; controlled := P; controllers := all; stated_probe := probe; logged := periods_in P JEnd later |}
  | _ => None
  end.
